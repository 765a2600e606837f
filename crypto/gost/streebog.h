/* GOST R 34.11-2012 (RFC 6986). A 512-bit vector is eight words, the lowest first. */
#pragma once

#include "crypto/bytes.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Hashes without the look-up tables that the EVP digest uses below level CPU_AVX512: in constant time. The
 * digest has 32 or 64 bytes. */
void gost_streebog_secret(uint8_t *digest, size_t digest_size, const uint8_t *data, size_t size);

/* RFC 6986 8: h = g_N(h, m). */
typedef void GostCompress(uint64_t *h, const uint64_t *n, const uint64_t *m);

/* The first indexes memory by the data; the others run in constant time. */
GostCompress gost_streebog_compress_by_table, gost_streebog_compress_portable, gost_streebog_compress_avx2,
    gost_streebog_compress_avx512;
/* Compresses and counts whole blocks, without leaving the registers. */
void gost_streebog_absorb_avx512(uint64_t *h, uint64_t *n, uint64_t *sigma, const uint8_t *blocks,
                                 size_t count);

/* Adds a block's length to `n`, and the block to `sigma`. No message has 2^128 bits. */
static inline void gost_streebog_count(uint64_t *n, uint64_t *sigma, const uint8_t *block,
                                       size_t message_bytes)
{
    bool carry = false;

    n[0] += 8 * message_bytes;
    n[1] += n[0] < 8 * message_bytes;
#pragma GCC unroll 8
    for (int i = 0; i < 8; i++) {
        uint64_t term = bytes_load_le64(block + 8 * i), partial = sigma[i] + term;

        sigma[i] = partial + carry;
        carry = (partial < term) | (sigma[i] < partial);
    }
}

extern const uint8_t gost_pi[256];
extern const uint64_t gost_streebog_a[64];
extern const uint64_t gost_streebog_c[12][8];
