/* belt-cfb (STB 34.101.31 7.3). */
#include "crypto/bign/belt.h"
#include "crypto/bign/family.h"

typedef struct {
    BeltKey key;
    uint8_t block[BELT_BLOCK_SIZE]; /* ciphertext up to `used`, and key stream after it */
    size_t used;
    bool encrypt;
} Cfb;

static void start(Cfb *cfb, const uint8_t *key, size_t key_size, const uint8_t *iv, bool encrypt)
{
    belt_expand_key(&cfb->key, key, key_size);
    memcpy(cfb->block, iv, BELT_BLOCK_SIZE);
    cfb->used = BELT_BLOCK_SIZE;
    cfb->encrypt = encrypt;
}

BELT_CIPHER_STARTS(start)

/* This function and the next process only whole blocks, and return how many bytes that was. */
static size_t encrypt_blocks(Cfb *cfb, uint8_t *out, const uint8_t *in, size_t size)
{
    BeltBlock chain = belt_load(cfb->block);
    size_t done = 0;

    for (; size - done >= BELT_BLOCK_SIZE; done += BELT_BLOCK_SIZE) {
        chain = belt_encrypt(&cfb->key, chain) ^ belt_load(in + done);
        belt_store(out + done, chain);
    }
    belt_store(cfb->block, chain);
    return done;
}

static size_t decrypt_blocks(Cfb *cfb, uint8_t *out, const uint8_t *in, size_t size)
{
    _Alignas(64) uint8_t stream[BELT_BATCH_SIZE];
    size_t done = 0;

    for (size_t step; (step = belt_batch(size - done)) > 0; done += step) {
        memcpy(stream, cfb->block, BELT_BLOCK_SIZE);
        memcpy(stream + BELT_BLOCK_SIZE, in + done, step - BELT_BLOCK_SIZE);
        memcpy(cfb->block, in + done + step - BELT_BLOCK_SIZE, BELT_BLOCK_SIZE);
        belt_encrypt_blocks(&cfb->key, stream, stream, step / BELT_BLOCK_SIZE);
        belt_add_stream(out + done, in + done, stream, step);
    }
    explicit_bzero(stream, belt_batch(size));
    return done;
}

static uint8_t step_byte(Cfb *cfb, uint8_t input)
{
    if (cfb->used == BELT_BLOCK_SIZE) {
        belt_store(cfb->block, belt_encrypt(&cfb->key, belt_load(cfb->block)));
        cfb->used = 0;
    }
    uint8_t output = input ^ cfb->block[cfb->used];
    cfb->block[cfb->used++] = cfb->encrypt ? output : input;
    return output;
}

static bool update(void *state, uint8_t *out, size_t *out_size, const uint8_t *in, size_t size)
{
    Cfb *cfb = state;
    size_t i = 0;

    for (; i < size && cfb->used < BELT_BLOCK_SIZE; i++)
        out[i] = step_byte(cfb, in[i]);
    i += (cfb->encrypt ? encrypt_blocks : decrypt_blocks)(cfb, out + i, in + i, size - i);
    for (; i < size; i++)
        out[i] = step_byte(cfb, in[i]);
    *out_size = size;
    return true;
}

const ProviderCipher belt_cfb[] = {BELT_EACH_KEY_SIZE(BIGN_BELT_CFB, 3, start, .mode = EVP_CIPH_CFB_MODE,
                                                      .iv_size = BELT_BLOCK_SIZE, .state_size = sizeof(Cfb),
                                                      .block_size = 1, .update = update)};
