/* GOST R 34.11-2012 (RFC 6986). A 512-bit vector is eight words, the lowest first. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* Hashes without the look-up tables that the EVP digest uses: in constant time, and much more slowly. The
 * digest has 32 or 64 bytes. */
void gost_streebog_secret(uint8_t *digest, size_t digest_size, const uint8_t *data, size_t size);

/* out = LPS(a xor b). `out` may be either operand. */
typedef void GostLps(uint64_t *out, const uint64_t *a, const uint64_t *b);

GostLps gost_lps_constant_time;

/* The fast form, whose tables this builds on first use. */
GostLps *gost_lps_tabulated(void);

extern const uint8_t gost_pi[256];
extern const uint64_t gost_streebog_a[64];
extern const uint64_t gost_streebog_c[12][8];
