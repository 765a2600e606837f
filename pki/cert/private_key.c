#include "pki/cert/private_key.h"

#include "pki/cert/key.h"

struct PkiPrivateKey {
    const PkiPrivateKeyOps *ops;
    void *state;
    EVP_PKEY *public_key;
};

PkiPrivateKey *pki_private_key_new(const PkiPrivateKeyOps *ops, void *state, EVP_PKEY *public_key)
{
    PkiPrivateKey *key = g_atomic_rc_box_new(PkiPrivateKey);

    EVP_PKEY_up_ref(public_key);
    *key = (PkiPrivateKey){ops, state, public_key};
    return key;
}

PkiPrivateKey *pki_private_key_ref(PkiPrivateKey *key)
{
    return g_atomic_rc_box_acquire(key);
}

static void clear(void *data)
{
    PkiPrivateKey *key = data;

    key->ops->free(key->state);
    EVP_PKEY_free(key->public_key);
}

void pki_private_key_unref(PkiPrivateKey *key)
{
    if (key)
        g_atomic_rc_box_release_full(key, clear);
}

EVP_PKEY *pki_private_key_public(const PkiPrivateKey *key)
{
    return key->public_key;
}

bool pki_private_key_matches(const PkiPrivateKey *key, const X509 *cert)
{
    return pki_key_equal(X509_get0_pubkey(cert), key->public_key);
}

/* Gives a failed operation one of the two documented codes. Others have their own effects in the gateway:
 * after ERROR_LIMIT, for example, mail under an if-possible rule leaves unprotected. */
static bool fail_operation(GError **error)
{
    if (!error)
        return false;
    if (error_is(*error, ERROR_SYSTEM))
        return fail_as(error, ERROR_DETAIL_PRIVATE_KEY);
    (*error)->code = ERROR_INVALID;
    return false;
}

GBytes *pki_private_key_sign(const PkiPrivateKey *key, const PkiSignRequest *request, GError **error)
{
    GBytes *signature = key->ops->sign(key->state, request, error);

    if (!signature)
        fail_operation(error);
    return signature;
}

bool pki_private_key_decrypt(const PkiPrivateKey *key, const OSSL_PARAM *settings, AsnBytes ciphertext,
                             uint8_t *out, size_t *size, GError **error)
{
    return key->ops->decrypt(key->state, settings, ciphertext, out, size, error) || fail_operation(error);
}

bool pki_private_key_derive(const PkiPrivateKey *key, const OSSL_PARAM *settings, EVP_PKEY *peer, Secret *out,
                            GError **error)
{
    return key->ops->derive(key->state, settings, peer, out, error) || fail_operation(error);
}

bool pki_private_key_substitute(const PkiPrivateKey *key, AsnBytes ciphertext, size_t size, Secret *out,
                                GError **error)
{
    return key->ops->substitute(key->state, ciphertext, size, out, error) || fail_operation(error);
}

bool pki_private_key_export(const PkiPrivateKey *key, BIO *pem, GError **error)
{
    if (!key->ops->export)
        return fail(error, ERROR_USAGE, "this private key cannot be exported");
    return key->ops->export(key->state, pem, error);
}
