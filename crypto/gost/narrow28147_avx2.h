/* GOST 28147-89 on four blocks, with the rows of the S-box in registers: in constant time. */
#pragma once

#include "crypto/gost/bulk28147.h"
#include "crypto/vector.h"

/* What counts here is the latency of a round. Every row has its entry for 0 added to
 * it, so that a byte of the index that is masked away gives zero; `offset` makes up for that. */
typedef struct {
    __m128i low[4], high[4], offset;
} GostNarrow;

static inline __attribute__((always_inline)) VECTOR_AVX2 __m128i gost_load_row(const uint8_t *row)
{
    return _mm_loadu_si128((const __m128i *)row);
}

static inline __attribute__((always_inline)) VECTOR_AVX2 GostNarrow gost_narrow_rows(const GostBox *box)
{
    GostNarrow rows = {.offset = (__m128i)(box->terms[0] << 11 | box->terms[0] >> 21)};

#pragma GCC unroll 4
    for (int i = 0; i < 4; i++) {
        __m128i low = gost_load_row(box->low[i]), high = gost_load_row(box->high[i]);

        rows.low[i] = _mm_slli_epi32(low ^ _mm_broadcastb_epi8(low), 3);
        rows.high[i] = high ^ _mm_broadcastb_epi8(high);
    }
    return rows;
}

/* Keeps the compiler from reordering a sum into a longer chain. */
static inline __attribute__((always_inline)) VECTOR_AVX2 __m128i gost_settled(__m128i value)
{
    __asm__("" : "+x"(value));
    return value;
}

static inline __attribute__((always_inline)) VECTOR_AVX2 __m128i gost_narrow_look_up(__m128i row,
                                                                                     __m128i words, int byte)
{
    return _mm_shuffle_epi8(row, words & _mm_set1_epi32(15 << 8 * byte));
}

/* Rotated by 11, a low nibble stays within one byte: it moves there before its look-up, and needs nothing
 * after. That leaves the shuffle units to the high nibbles first, which have the longer way. */
static inline __attribute__((always_inline)) VECTOR_AVX2 __m128i gost_narrow_round(const GostNarrow *rows,
                                                                                   __m128i sum, __m128i words)
{
    const __m128i next_byte = _mm_setr_epi8(3, 0, 1, 2, 7, 4, 5, 6, 11, 8, 9, 10, 15, 12, 13, 14);
    __m128i high = _mm_srli_epi32(words, 4), low = _mm_shuffle_epi8(words, next_byte);
    __m128i first = gost_settled(gost_narrow_look_up(rows->high[0], high, 0)
                                 ^ gost_narrow_look_up(rows->high[1], high, 1));
    __m128i second = gost_settled(gost_narrow_look_up(rows->high[2], high, 2)
                                  ^ gost_narrow_look_up(rows->high[3], high, 3));

    sum = gost_settled(sum ^ rows->offset);
    sum = gost_settled(sum ^ gost_narrow_look_up(rows->low[0], low, 1));
    sum = gost_settled(sum ^ gost_narrow_look_up(rows->low[1], low, 2));
    sum = gost_settled(sum
                       ^ gost_settled(gost_narrow_look_up(rows->low[2], low, 3)
                                      ^ gost_narrow_look_up(rows->low[3], low, 0)));
    high = first ^ second;
    return gost_settled(sum ^ _mm_slli_epi32(high, 15)) ^ _mm_srli_epi32(high, 17);
}

static inline __attribute__((always_inline)) VECTOR_AVX2 GostFourBlocks gost_narrow_rounds(
    const GostNarrow *rows, const GostLanes *key, GostFourBlocks blocks, GostDirection direction)
{
    GostLanes n1 = blocks.n1, n2 = blocks.n2;

    for (int round = 0; round < 32; round += 2) {
        n2 = (GostLanes)gost_narrow_round(rows, (__m128i)n2,
                                          (__m128i)(n1 + key[gost_28147_key_index(round, direction)]));
        n1 = (GostLanes)gost_narrow_round(rows, (__m128i)n1,
                                          (__m128i)(n2 + key[gost_28147_key_index(round + 1, direction)]));
    }
    return (GostFourBlocks){n2, n1};
}
