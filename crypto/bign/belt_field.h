/* Multiplication modulo x^128 + x^7 + x^2 + x + 1, in constant time, for belt-dwp. Bit i of a block is the
 * coefficient of x^i: unlike in GCM, nothing is reflected. */
#pragma once

#include "crypto/bign/belt.h"

/* With the processor's carry-less multiplication, where it has one. */
BeltBlock belt_field_multiply(BeltBlock a, BeltBlock b);
BeltBlock belt_field_multiply_portable(BeltBlock a, BeltBlock b);
