#include "tests/unit/pki/faulty_key.h"

typedef struct {
    PkiPrivateKey *real;
    KeyFault *fault;
} FaultyKey;

static bool works(const FaultyKey *key, GError **error)
{
    return ++key->fault->calls != key->fault->fail_at || fail(error, key->fault->code, FAULTY_KEY_MESSAGE);
}

static GBytes *sign(void *state, const PkiSignRequest *request, GError **error)
{
    const FaultyKey *key = state;

    return works(key, error) ? pki_private_key_sign(key->real, request, error) : NULL;
}

static bool decrypt(void *state, const OSSL_PARAM *settings, AsnBytes ciphertext, uint8_t *out, size_t *size,
                    GError **error)
{
    const FaultyKey *key = state;

    return works(key, error) && pki_private_key_decrypt(key->real, settings, ciphertext, out, size, error);
}

static bool derive(void *state, const OSSL_PARAM *settings, EVP_PKEY *peer, Secret *out, GError **error)
{
    const FaultyKey *key = state;

    return works(key, error) && pki_private_key_derive(key->real, settings, peer, out, error);
}

static bool substitute(void *state, AsnBytes ciphertext, size_t size, Secret *out, GError **error)
{
    const FaultyKey *key = state;

    return works(key, error) && pki_private_key_substitute(key->real, ciphertext, size, out, error);
}

static void release(void *state)
{
    FaultyKey *key = state;

    pki_private_key_unref(key->real);
    g_free(key);
}

PkiPrivateKey *faulty_key_new(PkiPrivateKey *real, KeyFault *fault)
{
    static const PkiPrivateKeyOps ops = {sign, decrypt, derive, substitute, .free = release};
    FaultyKey key = {pki_private_key_ref(real), fault};

    return pki_private_key_new(&ops, g_memdup2(&key, sizeof key), pki_private_key_public(real));
}
