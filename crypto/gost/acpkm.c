/* Kuznyechik and Magma as content ciphers (R 1323565.1.025-2019): CTR-ACPKM, alone or with OMAC. */
#include "crypto/gost/family.h"
#include "crypto/gost/gost.h"
#include "crypto/gost/kdf_tree.h"
#include "crypto/gost/modes.h"

/* The section sizes that CMS uses. OpenSSL's gost engine encrypts with these, but decrypts with 4096 and 1024
 * bytes. */
enum {
    KUZNYECHIK_SECTION = 256 * 1024,
    MAGMA_SECTION = 8 * 1024,
};

typedef struct {
    GostCtr ctr;
    GostOmac omac;
    size_t section; /* 0 for the size that CMS uses */
    bool encrypt;
} Acpkm;

static void start_kuznyechik(void *state, const uint8_t *key, const uint8_t *ukm, bool encrypt)
{
    Acpkm *acpkm = state;

    gost_ctr_start(&acpkm->ctr, &gost_kuznyechik_bulk, key, ukm,
                   acpkm->section ? acpkm->section : KUZNYECHIK_SECTION);
    acpkm->encrypt = encrypt;
}

static void start_magma(void *state, const uint8_t *key, const uint8_t *ukm, bool encrypt)
{
    Acpkm *acpkm = state;

    gost_ctr_start(&acpkm->ctr, &gost_magma_bulk, key, ukm, acpkm->section ? acpkm->section : MAGMA_SECTION);
    acpkm->encrypt = encrypt;
}

/* The cipher's key comes first and the MAC's second: the reverse of KExp15. */
static void start_with_omac(const ProviderCipher *plain, Acpkm *acpkm, const uint8_t *key, const uint8_t *ukm,
                            bool encrypt)
{
    uint8_t keys[2 * GOST_KEY_SIZE];

    gost_kdf_tree(keys, key, ukm + plain->iv_size - GOST_SEED_SIZE);
    plain->start(acpkm, keys, ukm, encrypt);
    gost_omac_start(&acpkm->omac, acpkm->ctr.cipher, keys + GOST_KEY_SIZE);
    OPENSSL_cleanse(keys, sizeof keys);
}

static void start_kuznyechik_omac(void *state, const uint8_t *key, const uint8_t *ukm, bool encrypt)
{
    start_with_omac(&gost_cipher_kuznyechik, state, key, ukm, encrypt);
}

static void start_magma_omac(void *state, const uint8_t *key, const uint8_t *ukm, bool encrypt)
{
    start_with_omac(&gost_cipher_magma, state, key, ukm, encrypt);
}

static bool update(void *state, uint8_t *out, size_t *out_size, const uint8_t *in, size_t size)
{
    Acpkm *acpkm = state;

    if (acpkm->omac.cipher && acpkm->encrypt)
        gost_omac_update(&acpkm->omac, in, size);
    gost_ctr_update(&acpkm->ctr, out, in, size);
    if (acpkm->omac.cipher && !acpkm->encrypt)
        gost_omac_update(&acpkm->omac, out, size);
    *out_size = size;
    return true;
}

/* The MAC of the plaintext, encrypted as if it were more content. */
static bool tag(void *state, uint8_t *out)
{
    Acpkm *acpkm = state;

    gost_omac_finish(&acpkm->omac, out);
    gost_ctr_update(&acpkm->ctr, out, out, acpkm->ctr.cipher->block_size);
    return true;
}

static bool configure(void *state, const OSSL_PARAM *params)
{
    const OSSL_PARAM *section = OSSL_PARAM_locate_const(params, GOST_PARAM_SECTION);
    size_t size;

    if (!section)
        return true;
    if (!OSSL_PARAM_get_size_t(section, &size) || size % GOST_KUZNYECHIK_BLOCK_SIZE != 0)
        return false;
    ((Acpkm *)state)->section = size;
    return true;
}

static const OSSL_PARAM settings[] = {OSSL_PARAM_size_t(GOST_PARAM_SECTION, NULL), OSSL_PARAM_END};

#define ACPKM(block)                                                                                         \
    .mode = EVP_CIPH_CTR_MODE, .key_size = GOST_KEY_SIZE, .iv_size = (block) / 2 + GOST_SEED_SIZE,           \
    .block_size = 1, .state_size = sizeof(Acpkm), .update = update, .settings = settings,                    \
    .configure = configure
#define ACPKM_OMAC(block) ACPKM(block), .tag_size = (block), .tag = tag

const ProviderCipher gost_cipher_kuznyechik = {
    .name = GOST_KUZNYECHIK_ACPKM,
    .oid = "1.2.643.7.1.1.5.2.1",
    .start = start_kuznyechik,
    ACPKM(GOST_KUZNYECHIK_BLOCK_SIZE),
};

const ProviderCipher gost_cipher_kuznyechik_omac = {
    .name = GOST_KUZNYECHIK_ACPKM_OMAC,
    .oid = "1.2.643.7.1.1.5.2.2",
    .start = start_kuznyechik_omac,
    ACPKM_OMAC(GOST_KUZNYECHIK_BLOCK_SIZE),
};

const ProviderCipher gost_cipher_magma = {
    .name = GOST_MAGMA_ACPKM,
    .oid = "1.2.643.7.1.1.5.1.1",
    .start = start_magma,
    ACPKM(GOST_MAGMA_BLOCK_SIZE),
};

const ProviderCipher gost_cipher_magma_omac = {
    .name = GOST_MAGMA_ACPKM_OMAC,
    .oid = "1.2.643.7.1.1.5.1.2",
    .start = start_magma_omac,
    ACPKM_OMAC(GOST_MAGMA_BLOCK_SIZE),
};
