/* GOST 28147-89 on four blocks, in constant time, with the shortest chain of instructions for a round: a
 * permutation of 16 bytes ignores the upper nibble of its index, and a mask picks the byte. */
#pragma once

#include "crypto/gost/bulk28147.h"
#include "crypto/vector.h"

#define GOST_MASKED_INLINE static inline __attribute__((always_inline)) VECTOR_AVX512

typedef struct {
    __m128i low[4], high[4];
} GostMasked;

GOST_MASKED_INLINE GostMasked gost_masked_rows(const GostBox *box)
{
    GostMasked rows;

#pragma GCC unroll 4
    for (int i = 0; i < 4; i++) {
        rows.low[i] = _mm_loadu_si128((const __m128i *)box->low[i]);
        rows.high[i] = _mm_slli_epi32(_mm_loadu_si128((const __m128i *)box->high[i]), 4);
    }
    return rows;
}

/* Adds all four bytes' look-ups to `sum`, which may come late. */
GOST_MASKED_INLINE __m128i gost_masked_add(__m128i sum, const __m128i *rows, __m128i words)
{
#define LOOK_UP(byte) _mm_maskz_permutexvar_epi8(0x1111 << (byte), words, rows[byte])
    return _mm_ternarylogic_epi32(_mm_ternarylogic_epi32(LOOK_UP(0), LOOK_UP(1), LOOK_UP(2), 0x96),
                                  LOOK_UP(3), sum, 0x96);
#undef LOOK_UP
}

/* The other half is known early, so it is rotated back and enters before the rotation. */
GOST_MASKED_INLINE __m128i gost_masked_round(const GostMasked *rows, __m128i other, __m128i words)
{
    __m128i sum = gost_masked_add(_mm_ror_epi32(other, 11), rows->low, words);

    return _mm_rol_epi32(gost_masked_add(sum, rows->high, _mm_srli_epi32(words, 4)), 11);
}

GOST_MASKED_INLINE GostFourBlocks gost_masked_encrypt(const GostMasked *rows, const GostLanes *key,
                                                      GostFourBlocks blocks)
{
    GostLanes n1 = blocks.n1, n2 = blocks.n2;

    for (int round = 0; round < 32; round += 2) {
        n2 = (GostLanes)gost_masked_round(rows, (__m128i)n2,
                                          (__m128i)(n1 + key[gost_28147_key_index(round, GOST_ENCRYPT)]));
        n1 = (GostLanes)gost_masked_round(rows, (__m128i)n1,
                                          (__m128i)(n2 + key[gost_28147_key_index(round + 1, GOST_ENCRYPT)]));
    }
    return (GostFourBlocks){n2, n1};
}
