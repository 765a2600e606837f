/* SM4-GCM, which OpenSSL 3.0 lacks, from its GCM and its SM4. */
#include "crypto/sm/family.h"

#include "crypto/sm/sm.h"

enum {
    NONCE_SIZE = 12,
    SHORTEST_TAG = 12,
};

typedef struct {
    SmBlock block;
    GCM128_CONTEXT *mode; /* NULL if starting failed */
    bool encrypt;
} State;

static void clear(void *self)
{
    State *state = self;

    sm_block_clear(&state->block);
    CRYPTO_gcm128_release(state->mode);
}

static void start(void *self, const uint8_t *key, const uint8_t *iv, bool encrypt)
{
    State *state = self;

    CRYPTO_gcm128_release(state->mode);
    sm_block_start(&state->block, key);
    state->encrypt = encrypt;
    state->mode = CRYPTO_gcm128_new(&state->block, sm_block_run);
    if (state->mode)
        CRYPTO_gcm128_setiv(state->mode, iv, NONCE_SIZE);
}

static bool absorb(void *self, const uint8_t *data, size_t size)
{
    State *state = self;

    return state->mode && CRYPTO_gcm128_aad(state->mode, data, size) == 0;
}

static bool update(void *self, uint8_t *out, size_t *out_size, const uint8_t *in, size_t size)
{
    State *state = self;

    *out_size = size;
    return state->mode
        && (state->encrypt ? CRYPTO_gcm128_encrypt : CRYPTO_gcm128_decrypt)(state->mode, in, out, size) == 0
        && !state->block.failed;
}

static bool tag(void *self, uint8_t *out)
{
    State *state = self;

    if (state->mode)
        CRYPTO_gcm128_tag(state->mode, out, SM_BLOCK_SIZE);
    return state->mode && !state->block.failed;
}

const ProviderCipher sm_cipher_gcm = {
    .name = SM_SM4_GCM,
    .mode = EVP_CIPH_GCM_MODE,
    .key_size = SM_BLOCK_SIZE,
    .iv_size = NONCE_SIZE,
    .state_size = sizeof(State),
    .block_size = 1,
    .start = start,
    .update = update,
    .tag_size = SM_BLOCK_SIZE,
    .short_tag_size = SHORTEST_TAG,
    .absorb = absorb,
    .tag = tag,
    .clear = clear,
};
