/* The key wrap of RFC 3394 with SM4, which OpenSSL 3.0 lacks, from its key wrap and its SM4. */
#include "crypto/sm/family.h"

#include "crypto/sm/sm.h"

enum {
    CHECK_SIZE = 8
};

typedef struct {
    SmBlock block;
    bool wrap;
} State;

static void clear(void *self)
{
    sm_block_clear(&((State *)self)->block);
}

static void start(void *self, const uint8_t *key, const uint8_t *iv, bool encrypt)
{
    State *state = self;

    (void)iv;
    state->wrap = encrypt;
    sm_block_start(&state->block, key, encrypt);
}

static bool update(void *self, uint8_t *out, size_t *out_size, const uint8_t *in, size_t size)
{
    State *state = self;

    if (state->wrap && *out_size < size + CHECK_SIZE)
        return PROVIDER_FAIL(OUTPUT_BUFFER_TOO_SMALL, SM_SM4_WRAP);
    *out_size =
        (state->wrap ? CRYPTO_128_wrap : CRYPTO_128_unwrap)(&state->block, NULL, out, in, size, sm_block_run);
    return (*out_size > 0 && !state->block.failed) || PROVIDER_FAIL(BAD_DECRYPT, SM_SM4_WRAP);
}

const ProviderCipher sm_cipher_wrap = {
    .name = SM_SM4_WRAP,
    .mode = EVP_CIPH_WRAP_MODE,
    .key_size = SM_BLOCK_SIZE,
    .state_size = sizeof(State),
    .block_size = CHECK_SIZE,
    .start = start,
    .update = update,
    .clear = clear,
};
