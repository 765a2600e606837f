/* belt-hash (STB 34.101.31 7.8), over the fast form of the cipher. */
#pragma once

#include "crypto/bign/belt.h"

enum {
    BELT_HASH_SIZE = 32,
    BELT_HASH_BLOCK_SIZE = 32,
};

typedef struct {
    uint32_t h[8], s[4];
    uint64_t size;
    uint8_t pending[BELT_HASH_BLOCK_SIZE];
} BeltHash;

void belt_hash_start(BeltHash *hash);
void belt_hash_update(BeltHash *hash, const uint8_t *data, size_t size);
void belt_hash_finish(BeltHash *hash, uint8_t *out);
