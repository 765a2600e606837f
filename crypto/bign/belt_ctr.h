/* belt-ctr (STB 34.101.31 7.4), which is also the encryption inside belt-dwp. */
#pragma once

#include "crypto/bign/belt.h"

typedef struct {
    BeltKey key;
    BeltBlock counter;
    uint8_t stream[BELT_BLOCK_SIZE];
    size_t used;
} BeltCtr;

void belt_ctr_start(BeltCtr *ctr, const uint8_t *key, size_t key_size, const uint8_t *iv);

/* `out` may equal `in`. */
void belt_ctr_apply(BeltCtr *ctr, uint8_t *out, const uint8_t *in, size_t size);
