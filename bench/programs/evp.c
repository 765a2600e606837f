/* Measures through EVP: our provider if OURS is defined, and otherwise OpenSSL. With GOST_ENGINE, OpenSSL
 * also has the gost engine. */
#define OPENSSL_SUPPRESS_DEPRECATED
#include "bench/programs/driver.h"

#include "crypto/crypto.h"

#include <openssl/evp.h>
#include <string.h>
#ifdef GOST_ENGINE
#include <openssl/engine.h>
#endif

static EVP_MD_CTX *hashing;
static EVP_CIPHER_CTX *ciphering;
static EVP_PKEY_CTX *signing;
static uint8_t signature[256];
static size_t signature_size, hash_size;

#ifdef OURS

static bool load(void)
{
    return crypto_init();
}

static EVP_PKEY_CTX *key_maker(const char *type)
{
    return EVP_PKEY_CTX_new_from_name(NULL, type, CRYPTO_KEY_MAKERS);
}

#else

static bool load(void)
{
#ifdef GOST_ENGINE
    ENGINE *engine = ENGINE_by_id("gost");

    return engine && ENGINE_init(engine) && ENGINE_set_default(engine, ENGINE_METHOD_ALL);
#else
    return true;
#endif
}

static EVP_PKEY_CTX *key_maker(const char *type)
{
    return EVP_PKEY_CTX_new_from_name(NULL, type, NULL);
}

#endif

static bool start_hash(const BenchWork *work)
{
    if (!load())
        return false;
    const EVP_MD *digest = EVP_MD_fetch(NULL, work->algorithm, NULL);
    hashing = EVP_MD_CTX_new();
    return EVP_DigestInit_ex(hashing, digest ? digest : EVP_get_digestbyname(work->algorithm), NULL);
}

static size_t hash(void)
{
    return EVP_DigestUpdate(hashing, bench_in, BENCH_SIZE) ? BENCH_SIZE : 0;
}

static bool start_cipher(const BenchWork *work)
{
    if (!load())
        return false;
    const EVP_CIPHER *cipher = EVP_CIPHER_fetch(NULL, work->algorithm, NULL);
    ciphering = EVP_CIPHER_CTX_new();
    return EVP_CipherInit_ex(ciphering, cipher ? cipher : EVP_get_cipherbyname(work->algorithm), NULL,
                             bench_in, bench_in + 32, work->number);
}

static size_t run_cipher(void)
{
    int size;

    return EVP_CipherUpdate(ciphering, bench_out, &size, bench_in, BENCH_SIZE) ? BENCH_SIZE : 0;
}

static size_t sign(void)
{
    signature_size = sizeof signature;
    return EVP_PKEY_sign(signing, signature, &signature_size, bench_in, hash_size) == 1;
}

static size_t verify(void)
{
    return EVP_PKEY_verify(signing, signature, signature_size, bench_in, hash_size) == 1;
}

static bool start_signing(const BenchWork *work)
{
    EVP_PKEY_CTX *maker = load() ? key_maker(work->algorithm) : NULL;
    EVP_PKEY *key = NULL;

    if (!maker || EVP_PKEY_keygen_init(maker) != 1
        || (strcmp(work->detail, "A") == 0 ? EVP_PKEY_CTX_ctrl_str(maker, "paramset", "A")
                                           : EVP_PKEY_CTX_set_group_name(maker, work->detail))
            != 1
        || EVP_PKEY_keygen(maker, &key) != 1)
        return false;
    hash_size = (size_t)work->number;
    signing = EVP_PKEY_CTX_new(key, NULL);
    return EVP_PKEY_sign_init(signing) == 1;
}

static bool start_verifying(const BenchWork *work)
{
    return start_signing(work) && sign() && EVP_PKEY_verify_init(signing) == 1;
}

/* clang-format off */
#define HASH(name, algorithm) {name, start_hash, hash, algorithm}
#define STREAM(name, algorithm) {name, start_cipher, run_cipher, algorithm, .number = 1}
#define CIPHER(name, algorithm) \
    STREAM(name "-encrypt", algorithm), {name "-decrypt", start_cipher, run_cipher, algorithm}
#define SIGNATURE(name, type, group, size) \
    {name "-sign", start_signing, sign, type, group, size}, \
    {name "-verify", start_verifying, verify, type, group, size}
/* clang-format on */

const BenchWork bench_works[] = {
#if defined(OURS) || defined(GOST_ENGINE)
    HASH("streebog", "md_gost12_256"),
    CIPHER("gost28147-cfb", "gost89"),
    STREAM("kuznyechik-ctr", "kuznyechik-ctr-acpkm"),
    STREAM("magma-ctr", "magma-ctr-acpkm"),
#endif
    HASH("sm3", "SM3"),
    CIPHER("sm4-cbc", "SM4-CBC"),
    SIGNATURE("sm2", "SM2", "SM2", 32),
#ifdef OURS
    SIGNATURE("gost256", "gost2012_256", "cryptopro-a", 32),
    SIGNATURE("gost512", "gost2012_512", "tc26-512-a", 64),
    HASH("belt-hash", "belt-hash"),
    CIPHER("belt-cfb", "belt-cfb256"),
    STREAM("belt-ctr", "belt-ctr256"),
    SIGNATURE("bign128", "bign-pubkey", "bign-curve256v1", 32),
    HASH("kupyna", "kupyna256"),
    CIPHER("kalyna-cfb", "kalyna-cfb"),
    HASH("gost34311", "gost34311"),
    SIGNATURE("dstu257", "dstu4145", "dstu-m257", 32),
#elif defined(GOST_ENGINE)
    SIGNATURE("gost256", "gost2012_256", "A", 32),
    SIGNATURE("gost512", "gost2012_512", "A", 64),
    HASH("gost34311", "md_gost94"),
#endif
    {0},
};
