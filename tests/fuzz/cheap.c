/* Limits the cost of deriving keys from passwords. Otherwise a few inputs with huge iteration counts would
 * use up all the fuzzing time. The linker redirects the calls to this file. Above the limits, the derivation
 * gives a wrong key or fails, as it would for a wrong password. */
#include "tests/fuzz/fuzz.h"

#include <openssl/pkcs12.h>

enum {
    ITERATIONS_MAX = 32,
    SCRYPT_WORK_MAX = 256,
    MACS_MAX = 1000, /* for one input */
};

FUZZ_WRAP(PKCS5_PBKDF2_HMAC);
FUZZ_WRAP(PKCS12_key_gen_utf8);
FUZZ_WRAP(EVP_PBE_CipherInit);
FUZZ_WRAP(EVP_PBE_scrypt);
FUZZ_WRAP(EVP_MAC_final);

static unsigned macs;

void fuzz_cheap_reset(void)
{
    macs = 0;
}

int wrap_PKCS5_PBKDF2_HMAC(const char *password, int length, const unsigned char *salt, int salt_size,
                           int iterations, const EVP_MD *digest, int size, unsigned char *key)
{
    return real_PKCS5_PBKDF2_HMAC(password, length, salt, salt_size,
                                  iterations > ITERATIONS_MAX ? 1 : iterations, digest, size, key);
}

int wrap_PKCS12_key_gen_utf8(const char *password, int length, unsigned char *salt, int salt_size, int id,
                             int iterations, int size, unsigned char *key, const EVP_MD *digest)
{
    return real_PKCS12_key_gen_utf8(password, length, salt, salt_size, id,
                                    iterations > ITERATIONS_MAX ? 1 : iterations, size, key, digest);
}

int wrap_EVP_PBE_CipherInit(ASN1_OBJECT *scheme, const char *password, int length, ASN1_TYPE *parameters,
                            EVP_CIPHER_CTX *cipher, int encrypt)
{
    PBEPARAM *stated = ASN1_TYPE_unpack_sequence(ASN1_ITEM_rptr(PBEPARAM), parameters);
    bool costly = stated && ASN1_INTEGER_get(stated->iter) > ITERATIONS_MAX;

    PBEPARAM_free(stated);
    return !costly && real_EVP_PBE_CipherInit(scheme, password, length, parameters, cipher, encrypt);
}

int wrap_EVP_PBE_scrypt(const char *password, size_t length, const unsigned char *salt, size_t salt_size,
                        uint64_t n, uint64_t r, uint64_t p, uint64_t memory, unsigned char *key, size_t size)
{
    if ((double)n * (double)r * (double)p > SCRYPT_WORK_MAX)
        n = r = p = 2;
    return real_EVP_PBE_scrypt(password, length, salt, salt_size, n, r, p, memory, key, size);
}

/* PBKDF2 with Kupyna's MAC is our own loop, and the only way to end it early is to make the MAC fail. */
int wrap_EVP_MAC_final(EVP_MAC_CTX *context, unsigned char *out, size_t *size, size_t room)
{
    return ++macs <= MACS_MAX && real_EVP_MAC_final(context, out, size, room);
}
