/* belt-ecb and belt-cbc (STB 34.101.31 7.1 and 7.2) on whole blocks. crypto/provider/ does the padding. */
#include "crypto/bign/belt.h"
#include "crypto/bign/family.h"

typedef struct {
    BeltKey key;
    BeltBlock chain;
    bool encrypt;
} Blocks;

static void start(Blocks *blocks, const uint8_t *key, size_t key_size, const uint8_t *iv, bool encrypt)
{
    belt_expand_key(&blocks->key, key, key_size);
    blocks->chain = belt_load(iv);
    blocks->encrypt = encrypt;
}

BELT_CIPHER_STARTS(start)

static bool update_ecb(void *state, uint8_t *out, size_t *out_size, const uint8_t *in, size_t size)
{
    const Blocks *blocks = state;

    for (size_t i = 0; i < size; i += BELT_BLOCK_SIZE)
        belt_store(out + i, (blocks->encrypt ? belt_encrypt : belt_decrypt)(&blocks->key, belt_load(in + i)));
    *out_size = size;
    return true;
}

static bool update_cbc(void *state, uint8_t *out, size_t *out_size, const uint8_t *in, size_t size)
{
    Blocks *blocks = state;

    for (size_t i = 0; i < size; i += BELT_BLOCK_SIZE) {
        BeltBlock block = belt_load(in + i);

        if (blocks->encrypt) {
            blocks->chain = belt_encrypt(&blocks->key, block ^ blocks->chain);
            belt_store(out + i, blocks->chain);
        } else {
            belt_store(out + i, belt_decrypt(&blocks->key, block) ^ blocks->chain);
            blocks->chain = block;
        }
    }
    *out_size = size;
    return true;
}

#define BLOCKS .state_size = sizeof(Blocks), .block_size = BELT_BLOCK_SIZE, .padded = true

const ProviderCipher belt_ecb[] = {
    BELT_EACH_KEY_SIZE(BIGN_BELT_ECB, 1, start, BLOCKS, .mode = EVP_CIPH_ECB_MODE, .update = update_ecb)};
const ProviderCipher belt_cbc[] = {BELT_EACH_KEY_SIZE(BIGN_BELT_CBC, 2, start, BLOCKS,
                                                      .mode = EVP_CIPH_CBC_MODE, .iv_size = BELT_BLOCK_SIZE,
                                                      .update = update_cbc)};
