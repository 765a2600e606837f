#include "pki/cert/software_key.h"

#include "pki/cert/cost_check.h"
#include "pki/cert/hashing.h"
#include "pki/cert/key_info.h"

#include <openssl/kdf.h>
#include <openssl/pem.h>

static GBytes *sign(void *pair, const PkiSignRequest *request, GError **error)
{
    g_autoptr(EVP_MD_CTX) context = EVP_MD_CTX_new();
    g_autoptr(GBytes) whole = NULL;
    EVP_PKEY_CTX *key_context = NULL;
    size_t size = EVP_PKEY_get_size(pair);
    g_autofree uint8_t *signature = g_malloc(size);

    if (!context
        || EVP_DigestSignInit_ex(context, &key_context, request->digest, NULL, NULL, pair, NULL) <= 0) {
        error_set_openssl(error, ERROR_INVALID, "the key does not go with the digest");
        return NULL;
    }
    if (request->settings && EVP_PKEY_CTX_set_params(key_context, request->settings) <= 0) {
        error_set_openssl(error, ERROR_INVALID, "the signature parameters do not go with the key");
        return NULL;
    }
    if (request->digest ? !pki_hash_blob(request->message, EVP_DigestSignUpdate, context, error)
                        : !(whole = blob_load(request->message, error)))
        return NULL;

    int done = whole
        ? EVP_DigestSign(context, signature, &size, asn_bytes_of(whole).data, g_bytes_get_size(whole))
        : EVP_DigestSignFinal(context, signature, &size);
    if (done <= 0) {
        error_set_openssl(error, ERROR_SYSTEM, "cannot sign");
        return NULL;
    }
    return g_bytes_new_take(g_steal_pointer(&signature), size);
}

/* The error does not have OpenSSL's reason, which would tell one kind of wrong padding from another. */
static bool decrypt(void *pair, const OSSL_PARAM *settings, AsnBytes ciphertext, uint8_t *out, size_t *size,
                    GError **error)
{
    g_autoptr(EVP_PKEY_CTX) context = EVP_PKEY_CTX_new_from_pkey(NULL, pair, NULL);

    if (!context)
        return fail_openssl(error, ERROR_SYSTEM, "cannot start to decrypt");
    return (EVP_PKEY_decrypt_init_ex(context, settings) > 0
            && EVP_PKEY_decrypt(context, out, size, ciphertext.data, ciphertext.size) > 0)
        || fail(error, ERROR_INVALID, "the key does not decrypt this");
}

bool pki_software_key_derive(EVP_PKEY *pair, const OSSL_PARAM *settings, EVP_PKEY *peer, Secret *out,
                             GError **error)
{
    g_autoptr(EVP_PKEY_CTX) context = EVP_PKEY_CTX_new_from_pkey(NULL, pair, NULL);
    size_t size = sizeof out->data;

    if (!context)
        return fail_openssl(error, ERROR_SYSTEM, "cannot start a key agreement");
    /* OpenSSL validates the peer's key before it looks at its type. For a large modulus that takes minutes.
     */
    if (pki_cost_is_modular(peer) || EVP_PKEY_derive_init_ex(context, settings) <= 0
        || EVP_PKEY_derive_set_peer_ex(context, peer, 1) <= 0
        || EVP_PKEY_derive(context, out->data, &size) <= 0)
        return fail_openssl(error, ERROR_INVALID, "the two keys cannot agree on a secret");
    out->size = size;
    return true;
}

static bool derive(void *pair, const OSSL_PARAM *settings, EVP_PKEY *peer, Secret *out, GError **error)
{
    return pki_software_key_derive(pair, settings, peer, out, error);
}

/* HKDF of the private exponent, with the ciphertext as salt and the size as info. */
static bool substitute(void *pair, AsnBytes ciphertext, size_t size, Secret *out, GError **error)
{
    g_autoptr(BIGNUM) exponent = NULL;
    uint8_t *secret, info = size;
    g_autoptr(GBytes) wiped = secret_bytes_new(ciphertext.size, &secret);
    OSSL_PARAM settings[] = {
        OSSL_PARAM_construct_utf8_string(OSSL_KDF_PARAM_DIGEST, (char *)"SHA256", 0),
        OSSL_PARAM_construct_octet_string(OSSL_KDF_PARAM_KEY, secret, ciphertext.size),
        OSSL_PARAM_construct_octet_string(OSSL_KDF_PARAM_SALT, (void *)ciphertext.data, ciphertext.size),
        OSSL_PARAM_construct_octet_string(OSSL_KDF_PARAM_INFO, &info, 1), OSSL_PARAM_END};

    if (!EVP_PKEY_get_bn_param(pair, OSSL_PKEY_PARAM_RSA_D, &exponent)
        || BN_bn2binpad(exponent, secret, (int)ciphertext.size) < 0)
        return fail_openssl(error, ERROR_SYSTEM, "cannot read the RSA key");

    g_autoptr(EVP_KDF) kdf = EVP_KDF_fetch(NULL, "HKDF", NULL);
    g_autoptr(EVP_KDF_CTX) context = kdf ? EVP_KDF_CTX_new(kdf) : NULL;
    if (!context || size > sizeof out->data || EVP_KDF_derive(context, out->data, size, settings) <= 0)
        return fail_openssl(error, ERROR_INVALID, "cannot derive a key");
    out->size = size;
    return true;
}

static bool export(void *pair, BIO *pem, GError **error)
{
    return PEM_write_bio_PKCS8PrivateKey(pem, pair, NULL, NULL, 0, NULL, NULL)
        || fail_openssl(error, ERROR_SYSTEM, "cannot encode the key");
}

PkiPrivateKey *pki_software_key_new(EVP_PKEY *pair, GError **error)
{
    static const PkiPrivateKeyOps ops = {sign,       decrypt, derive,
                                         substitute, export,  (GDestroyNotify)EVP_PKEY_free};
    g_autoptr(EVP_PKEY) public_key = pki_key_info_public_half(pair);

    if (!public_key)
        return fail_null(error, ERROR_MALFORMED, "the private key is damaged");
    EVP_PKEY_up_ref(pair);
    return pki_private_key_new(&ops, pair, public_key);
}
