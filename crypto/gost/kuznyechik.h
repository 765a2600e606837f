/* What Kuznyechik's kernels share. They run in constant time, on a batch of blocks taken apart so that a
 * register holds the same byte of each. They encrypt in place, and take a multiple of their batch. */
#pragma once

#include "crypto/gost/block.h"

#define GOST_KUZNYECHIK_ROUNDS 9
#define GOST_KUZNYECHIK_BATCH_AVX2 32
#define GOST_KUZNYECHIK_BATCH_AVX512 64

void gost_kuznyechik_avx2(const GostRoundKeys *keys, uint8_t *blocks, size_t count);
void gost_kuznyechik_avx512(const GostRoundKeys *keys, uint8_t *blocks, size_t count);

/* The linear map L is sixteen steps of a shift register. Each step multiplies the bytes by these taps, and
 * puts the sum in front. Except for the last one, the taps are symmetric. */
extern const uint8_t gost_kuznyechik_taps[GOST_KUZNYECHIK_BLOCK_SIZE];

/* Modulo x^8 + x^7 + x^6 + x + 1. For constants only. */
uint8_t gost_kuznyechik_multiply(uint8_t a, uint8_t b);
