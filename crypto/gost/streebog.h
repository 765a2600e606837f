/* GOST R 34.11-2012 (RFC 6986). A 512-bit vector is eight words, the lowest first. */
#pragma once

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

extern const uint8_t gost_pi[256];
extern const uint64_t gost_streebog_a[64];
extern const uint64_t gost_streebog_c[12][8];
