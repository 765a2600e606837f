/* GOST R 34.11-94 (RFC 5831) under any S-box, with a starting vector of zero.
 *
 * The empty message is hashed as one block of zeros, as the standard's procedure has it and OpenSSL's gost
 * engine does. Some libraries skip that block, and so differ on this one input. */
#pragma once

#include "crypto/gost/bulk28147.h"

#define GOST_HASH94_SIZE 32 /* of a digest, and of a block */

/* It may be copied by assignment. A 256-bit vector is four words, the lowest first. */
typedef struct {
    GostBox box;
    uint64_t h[4], sum[4], size;
    uint8_t pending[GOST_HASH94_SIZE];
    bool may_use_table;
} GostHash94;

/* The first function hashes in constant time. The second, at level CPU_PORTABLE, uses table look-ups that
 * depend on the data if the data is long. */
void gost_hash94_start(GostHash94 *hash, const GostSbox *sbox);
void gost_hash94_start_public(GostHash94 *hash, const GostSbox *sbox);
void gost_hash94_update(GostHash94 *hash, const uint8_t *data, size_t size);
/* Also wipes the state. */
void gost_hash94_finish(GostHash94 *hash, uint8_t *digest);

/* The steps before and after the four encryptions. The kernel derives its tables from them. */
void gost_hash94_keys(GostLanes *keys, const uint64_t *h, const uint64_t *m);
void gost_hash94_mix(uint64_t *h, const uint64_t *m, const uint64_t *encrypted);

void gost_hash94_compress_avx2(const GostBox *box, uint64_t *h, const uint8_t *blocks, size_t count);
void gost_hash94_compress_avx512(const GostBox *box, uint64_t *h, const uint8_t *blocks, size_t count);
