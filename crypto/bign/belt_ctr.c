#include "crypto/bign/belt_ctr.h"

#include "crypto/bign/family.h"

void belt_ctr_start(BeltCtr *ctr, const uint8_t *key, size_t key_size, const uint8_t *iv)
{
    belt_expand_key(&ctr->key, key, key_size);
    ctr->counter = belt_encrypt(&ctr->key, belt_load(iv));
    ctr->used = BELT_BLOCK_SIZE;
}

static uint8_t next_byte(BeltCtr *ctr)
{
    if (ctr->used == BELT_BLOCK_SIZE) {
        belt_store(ctr->stream, belt_encrypt(&ctr->key, ++ctr->counter));
        ctr->used = 0;
    }
    return ctr->stream[ctr->used++];
}

void belt_ctr_apply(BeltCtr *ctr, uint8_t *out, const uint8_t *in, size_t size)
{
    size_t i = 0;

    for (; i < size && ctr->used < BELT_BLOCK_SIZE; i++)
        out[i] = in[i] ^ next_byte(ctr);
    for (; size - i >= BELT_BLOCK_SIZE; i += BELT_BLOCK_SIZE)
        belt_store(out + i, belt_load(in + i) ^ belt_encrypt(&ctr->key, ++ctr->counter));
    for (; i < size; i++)
        out[i] = in[i] ^ next_byte(ctr);
}

static void start(BeltCtr *ctr, const uint8_t *key, size_t key_size, const uint8_t *iv, bool encrypt)
{
    (void)encrypt;
    belt_ctr_start(ctr, key, key_size, iv);
}

BELT_CIPHER_STARTS(start)

static bool update(void *state, uint8_t *out, size_t *out_size, const uint8_t *in, size_t size)
{
    belt_ctr_apply(state, out, in, size);
    *out_size = size;
    return true;
}

const ProviderCipher belt_ctr[] = {
    BELT_EACH_KEY_SIZE(BIGN_BELT_CTR, 4, start, .mode = EVP_CIPH_CTR_MODE, .iv_size = BELT_BLOCK_SIZE,
                       .state_size = sizeof(BeltCtr), .block_size = 1, .update = update)};
