/* SM4-GCM, which OpenSSL 3.0 does not have. It is built from OpenSSL's GCM and our SM4. */
#include "crypto/sm/family.h"

#include "crypto/sm/sm.h"
#include "crypto/sm/sm4.h"

#include <openssl/modes.h>

enum {
    NONCE_SIZE = 12,
    SHORTEST_TAG = 12,
};

typedef struct {
    Sm4Key key;
    GCM128_CONTEXT *mode; /* NULL if starting failed */
    bool encrypt;
} State;

static void encrypt_block(const uint8_t in[SM4_BLOCK_SIZE], uint8_t out[SM4_BLOCK_SIZE], const void *key)
{
    sm4_run_blocks(key, out, in, 1);
}

/* Only the last word of the block counts up. */
static void apply_counter(const uint8_t *in, uint8_t *out, size_t count, const void *key,
                          const uint8_t first[SM4_BLOCK_SIZE])
{
    _Alignas(64) uint8_t stream[SM4_BATCH_SIZE];
    size_t size = count * SM4_BLOCK_SIZE;
    uint32_t counter = bytes_load_be32(first + NONCE_SIZE);

    for (size_t done = 0, step; done < size; done += step) {
        step = size - done < sizeof stream ? size - done : sizeof stream;
        for (size_t i = 0; i < step; i += SM4_BLOCK_SIZE) {
            memcpy(stream + i, first, NONCE_SIZE);
            bytes_store_be32(stream + i + NONCE_SIZE, counter++);
        }
        sm4_run_blocks(key, stream, stream, step / SM4_BLOCK_SIZE);
        for (size_t i = 0; i < step; i += SM4_BLOCK_SIZE)
            bytes_xor_16(out + done + i, in + done + i, stream + i);
    }
    explicit_bzero(stream, size < sizeof stream ? size : sizeof stream);
}

static void clear(void *self)
{
    State *state = self;

    CRYPTO_gcm128_release(state->mode);
}

static void start(void *self, const uint8_t *key, const uint8_t *iv, bool encrypt)
{
    State *state = self;

    CRYPTO_gcm128_release(state->mode);
    sm4_expand_key(&state->key, key, true);
    state->encrypt = encrypt;
    state->mode = CRYPTO_gcm128_new(&state->key, encrypt_block);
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
        && (state->encrypt ? CRYPTO_gcm128_encrypt_ctr32 : CRYPTO_gcm128_decrypt_ctr32)(state->mode, in, out,
                                                                                        size, apply_counter)
        == 0;
}

static bool tag(void *self, uint8_t *out)
{
    State *state = self;

    if (state->mode)
        CRYPTO_gcm128_tag(state->mode, out, SM4_BLOCK_SIZE);
    return state->mode != NULL;
}

const ProviderCipher sm_cipher_gcm = {
    .name = SM_SM4_GCM,
    .mode = EVP_CIPH_GCM_MODE,
    .key_size = SM4_KEY_SIZE,
    .iv_size = NONCE_SIZE,
    .state_size = sizeof(State),
    .block_size = 1,
    .start = start,
    .update = update,
    .tag_size = SM4_BLOCK_SIZE,
    .short_tag_size = SHORTEST_TAG,
    .absorb = absorb,
    .tag = tag,
    .clear = clear,
};
