/* The key wrap KExp15 (RFC 9189), in constant time: CTR(key || OMAC(IV || key)). */
#include "crypto/ct.h"
#include "crypto/gost/family.h"
#include "crypto/gost/gost.h"
#include "crypto/gost/modes.h"

#include <string.h>

enum {
    KEY = GOST_KEY_SIZE,
};

typedef struct {
    GostCtr ctr;
    GostOmac omac;
    bool encrypt, used;
} Kexp15;

static void start(Kexp15 *wrap, const GostBlockCipher *cipher, const uint8_t *keys, const uint8_t *iv,
                  bool encrypt)
{
    gost_omac_start(&wrap->omac, cipher, keys);
    gost_omac_update(&wrap->omac, iv, cipher->block_size / 2);
    gost_ctr_start(&wrap->ctr, cipher, keys + KEY, iv, SIZE_MAX);
    wrap->encrypt = encrypt;
    wrap->used = false;
}

static void start_kuznyechik(void *state, const uint8_t *keys, const uint8_t *iv, bool encrypt)
{
    start(state, &gost_kuznyechik, keys, iv, encrypt);
}

static void start_magma(void *state, const uint8_t *keys, const uint8_t *iv, bool encrypt)
{
    start(state, &gost_magma, keys, iv, encrypt);
}

static void wrap_key(Kexp15 *wrap, uint8_t *out, const uint8_t *key)
{
    gost_omac_update(&wrap->omac, key, KEY);
    gost_omac_finish(&wrap->omac, out + KEY);
    memmove(out, key, KEY);
    gost_ctr_update(&wrap->ctr, out, out, KEY + wrap->ctr.cipher->block_size);
}

static bool unwrap_key(Kexp15 *wrap, uint8_t *out, const uint8_t *wrapped)
{
    uint8_t opened[KEY + GOST_MAX_BLOCK_SIZE], mac[GOST_MAX_BLOCK_SIZE];
    size_t block = wrap->ctr.cipher->block_size;

    gost_ctr_update(&wrap->ctr, opened, wrapped, KEY + block);
    gost_omac_update(&wrap->omac, opened, KEY);
    gost_omac_finish(&wrap->omac, mac);
    bool genuine = ct_reveal(ct_mask_if_zero(CRYPTO_memcmp(mac, opened + KEY, block)));
    if (genuine)
        memcpy(out, opened, KEY);
    OPENSSL_cleanse(opened, sizeof opened);
    OPENSSL_cleanse(mac, sizeof mac);
    return genuine || PROVIDER_FAIL(BAD_DECRYPT, "the wrapped key's MAC is wrong");
}

static bool update(void *state, uint8_t *out, size_t *out_size, const uint8_t *in, size_t size)
{
    Kexp15 *wrap = state;
    size_t wrapped = KEY + wrap->ctr.cipher->block_size;
    size_t takes = wrap->encrypt ? KEY : wrapped, gives = wrap->encrypt ? wrapped : KEY;

    if (wrap->used || size != takes || *out_size < gives)
        return PROVIDER_FAIL(INVALID_INPUT_LENGTH, "KExp15 turns %zu bytes into %zu, once", takes, gives);
    wrap->used = true;
    *out_size = gives;
    if (!wrap->encrypt)
        return unwrap_key(wrap, out, in);
    wrap_key(wrap, out, in);
    return true;
}

#define KEXP15(block)                                                                                        \
    .mode = EVP_CIPH_WRAP_MODE, .key_size = 2 * KEY, .iv_size = (block) / 2, .block_size = (block),          \
    .state_size = sizeof(Kexp15), .update = update

const ProviderCipher gost_cipher_kuznyechik_kexp15 = {
    .name = GOST_KUZNYECHIK_KEXP15, .start = start_kuznyechik, KEXP15(GOST_KUZNYECHIK_BLOCK_SIZE)};
const ProviderCipher gost_cipher_magma_kexp15 = {
    .name = GOST_MAGMA_KEXP15, .start = start_magma, KEXP15(GOST_MAGMA_BLOCK_SIZE)};
