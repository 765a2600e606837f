/* SM4 in ECB and CBC mode, on whole blocks. crypto/provider/ does the padding. */
#include "crypto/sm/family.h"
#include "crypto/sm/sm4.h"

typedef struct {
    Sm4Key key;
    uint8_t chain[SM4_BLOCK_SIZE];
    bool encrypt;
} Blocks;

static void start(void *state, const uint8_t *key, const uint8_t *iv, bool encrypt)
{
    Blocks *blocks = state;

    sm4_expand_key(&blocks->key, key, encrypt);
    memcpy(blocks->chain, iv, SM4_BLOCK_SIZE);
    blocks->encrypt = encrypt;
}

static bool update_ecb(void *state, uint8_t *out, size_t *out_size, const uint8_t *in, size_t size)
{
    const Blocks *blocks = state;

    sm4_run_blocks(&blocks->key, out, in, size / SM4_BLOCK_SIZE);
    *out_size = size;
    return true;
}

static void decrypt_cbc(Blocks *blocks, uint8_t *out, const uint8_t *in, size_t size)
{
    _Alignas(64) uint8_t previous[SM4_BATCH_SIZE];

    for (size_t done = 0, step; done < size; done += step) {
        step = size - done < sizeof previous ? size - done : sizeof previous;
        memcpy(previous, blocks->chain, SM4_BLOCK_SIZE);
        memcpy(previous + SM4_BLOCK_SIZE, in + done, step - SM4_BLOCK_SIZE);
        memcpy(blocks->chain, in + done + step - SM4_BLOCK_SIZE, SM4_BLOCK_SIZE);
        sm4_run_blocks(&blocks->key, out + done, in + done, step / SM4_BLOCK_SIZE);
#pragma GCC unroll 4
        for (size_t i = 0; i < step; i += SM4_BLOCK_SIZE)
            bytes_xor_16(out + done + i, out + done + i, previous + i);
    }
}

static bool update_cbc(void *state, uint8_t *out, size_t *out_size, const uint8_t *in, size_t size)
{
    Blocks *blocks = state;

    if (blocks->encrypt)
        sm4_run_chained(&blocks->key, blocks->chain, out, in, size / SM4_BLOCK_SIZE);
    else
        decrypt_cbc(blocks, out, in, size);
    *out_size = size;
    return true;
}

#define BLOCKS                                                                                               \
    .preferred = true, .key_size = SM4_KEY_SIZE, .state_size = sizeof(Blocks), .block_size = SM4_BLOCK_SIZE, \
    .padded = true, .start = start

const ProviderCipher sm_cipher_ecb = {"SM4-ECB", SM_ARC "104.1", BLOCKS, .mode = EVP_CIPH_ECB_MODE,
                                      .update = update_ecb};
const ProviderCipher sm_cipher_cbc = {
    "SM4-CBC",           SM_ARC "104.2", BLOCKS, .mode = EVP_CIPH_CBC_MODE, .iv_size = SM4_BLOCK_SIZE,
    .update = update_cbc};
