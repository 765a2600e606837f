/* Multiplication modulo x^128 + x^7 + x^2 + x + 1, in constant time, for belt-dwp. Bit i of a block is the
 * coefficient of x^i: unlike in GCM, nothing is reflected. */
#pragma once

#include "crypto/bign/belt.h"

enum {
    BELT_FIELD_X_128 = 0x87, /* x^128, reduced */
};

/* t = (t + block) r, for each block in turn. */
BeltBlock belt_field_absorb(BeltBlock t, BeltBlock r, const uint8_t *blocks, size_t count);
BeltBlock belt_field_absorb_avx2(BeltBlock t, BeltBlock r, const uint8_t *blocks, size_t count);
