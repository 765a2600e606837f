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

/* Writes the blocks that follow `counter`. Unless its low half wraps, that takes one store for each. */
static void count_up(uint8_t *out, size_t size, BeltBlock counter)
{
    typedef uint64_t Halves __attribute__((vector_size(BELT_BLOCK_SIZE)));
    Halves halves = {(uint64_t)counter, counter >> 64};

    if (BYTE_ORDER != LITTLE_ENDIAN || halves[0] > UINT64_MAX - size / BELT_BLOCK_SIZE) {
        for (size_t i = 0; i < size; i += BELT_BLOCK_SIZE)
            belt_store(out + i, ++counter);
        return;
    }
#pragma GCC unroll 4
    for (size_t i = 0; i < size; i += BELT_BLOCK_SIZE) {
        halves += (Halves){1, 0};
        memcpy(out + i, &halves, sizeof halves);
    }
}

/* Processes only whole blocks, and returns how many bytes that was. */
static size_t apply_blocks(BeltCtr *ctr, uint8_t *out, const uint8_t *in, size_t size)
{
    _Alignas(64) uint8_t stream[BELT_BATCH_SIZE];
    BeltBlock counter = ctr->counter;
    size_t done = 0;

    for (size_t step; (step = belt_batch(size - done)) > 0; done += step) {
        count_up(stream, step, counter);
        counter += step / BELT_BLOCK_SIZE;
        belt_encrypt_blocks(&ctr->key, stream, stream, step / BELT_BLOCK_SIZE);
        belt_add_stream(out + done, in + done, stream, step);
    }
    ctr->counter = counter;
    explicit_bzero(stream, belt_batch(size));
    return done;
}

void belt_ctr_apply(BeltCtr *ctr, uint8_t *out, const uint8_t *in, size_t size)
{
    size_t i = 0;

    for (; i < size && ctr->used < BELT_BLOCK_SIZE; i++)
        out[i] = in[i] ^ next_byte(ctr);
    i += apply_blocks(ctr, out + i, in + i, size - i);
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
