/* The block cipher belt (STB 34.101.31 6.1), in two forms. The fast one looks its S-box up in tables, and is
 * for content. The `secret` one takes constant time, and is for whatever depends on a private key or a nonce.
 */
#pragma once

#include "crypto/bytes.h"

enum {
    BELT_BLOCK_SIZE = 16,
    BELT_KEY_SIZE = 32,
    BELT_BATCH_SIZE = 64 * BELT_BLOCK_SIZE, /* what a mode should give belt_encrypt_blocks() at a time */
};

/* Sixteen bytes as a little-endian number. */
typedef unsigned __int128 BeltBlock;

typedef struct {
    uint32_t word[8];
} BeltKey;

/* Table 1. Its first bytes also serve as the initial values of belt-hash and belt-dwp. */
extern const uint8_t belt_sbox[256];

/* Call this once, before the fast form is used and before any thread starts. */
void belt_make_tables(void);

/* 8.1: `size` is 16, 24 or 32. */
void belt_expand_key(BeltKey *key, const uint8_t *bytes, size_t size);

BeltBlock belt_encrypt(const BeltKey *key, BeltBlock block);
BeltBlock belt_decrypt(const BeltKey *key, BeltBlock block);
BeltBlock belt_encrypt_secret(const BeltKey *key, BeltBlock block);

/* The fast form on independent blocks. `out` may equal `in`. */
void belt_encrypt_blocks(const BeltKey *key, uint8_t *out, const uint8_t *in, size_t count);

static inline BeltBlock belt_load(const uint8_t *in)
{
    return (BeltBlock)bytes_load_le64(in + 8) << 64 | bytes_load_le64(in);
}

static inline void belt_store(uint8_t *out, BeltBlock block)
{
    bytes_store_le64(out, (uint64_t)block);
    bytes_store_le64(out + 8, block >> 64);
}

/* Adds a key stream to whole blocks. `out` may equal `in`. */
static inline void belt_add_stream(uint8_t *out, const uint8_t *in, const uint8_t *stream, size_t size)
{
#pragma GCC unroll 4
    for (size_t i = 0; i < size; i += BELT_BLOCK_SIZE)
        bytes_xor_16(out + i, in + i, stream + i);
}

/* How many of `size` bytes make the next batch of whole blocks. */
static inline size_t belt_batch(size_t size)
{
    return size < BELT_BATCH_SIZE ? size - size % BELT_BLOCK_SIZE : BELT_BATCH_SIZE;
}
