/* The vector versions of belt_encrypt_blocks(), for x86-64. Both take constant time. */
#pragma once

#include "crypto/bign/belt.h"

void belt_encrypt_avx2(const BeltKey *key, uint8_t *out, const uint8_t *in, size_t count);
void belt_encrypt_avx512(const BeltKey *key, uint8_t *out, const uint8_t *in, size_t count);
