/* The block cipher SM4 (GB/T 32907). The portable level looks its S-box up in tables; the others take
 * constant time. Everywhere `out` may equal `in`. */
#pragma once

#include "crypto/bytes.h"

#include <stdbool.h>

enum {
    SM4_BLOCK_SIZE = 16,
    SM4_KEY_SIZE = 16,
    SM4_ROUNDS = 32,
    SM4_BATCH_SIZE = 256 * SM4_BLOCK_SIZE, /* what a mode should give sm4_run_blocks() at a time */
};

/* The round keys in the order of their use. That order is the only difference between encryption and
 * decryption. */
typedef struct {
    uint32_t round[SM4_ROUNDS];
} Sm4Key;

void sm4_expand_key(Sm4Key *key, const uint8_t *bytes, bool encrypt);

/* Independent blocks. */
void sm4_run_blocks(const Sm4Key *key, uint8_t *out, const uint8_t *in, size_t count);

/* CBC's encryption. `chain` is the IV, and becomes the last block. */
void sm4_run_chained(const Sm4Key *key, uint8_t *chain, uint8_t *out, const uint8_t *in, size_t count);
