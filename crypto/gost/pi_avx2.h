/* The substitution pi of Kuznyechik and Streebog, by look-ups in rows of sixteen bytes: in constant time.
 *
 * Perrin found its structure ("Partitions in the S-Box of Streebog and Kuznyechik", 2019). Modulo
 * x^8 + x^4 + x^3 + x^2 + 1, and for i from 1 to 16, pi(x^(i + 17 j)) is the sum of a function of i and a
 * function of j. The powers of x^17 are the subfield of 16 elements, on which pi is a row of its own. So a
 * byte is written a + b x over the subfield: a / b gives i, and what to add to the logarithm of b to get j.
 */
#pragma once

#include "crypto/vector.h"

#include <stdint.h>

typedef uint8_t GostRow[16];

typedef struct {
    GostRow a[2], b[2]; /* from the low nibble and from the high one */
    GostRow log_a, log_b;
    GostRow of_ratio, log_shift; /* by the logarithm of a / b, or 15 if either is zero */
    GostRow of_j, of_subfield;
} GostPiRows;

/* Builds them on first use. */
const GostPiRows *gost_pi_rows(void);

static inline VECTOR_AVX2 __m256i gost_row_look_up(const GostRow row, __m256i index)
{
    return _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(_mm_loadu_si128((const void *)row)), index);
}

static inline __attribute__((always_inline)) VECTOR_AVX2 __m256i gost_pi_avx2(const GostPiRows *rows,
                                                                              __m256i bytes)
{
    const __m256i fifteen = _mm256_set1_epi8(15);
    __m256i low = bytes & fifteen, high = _mm256_srli_epi16(bytes, 4) & fifteen;
    __m256i a = gost_row_look_up(rows->a[0], low) ^ gost_row_look_up(rows->a[1], high);
    __m256i b = gost_row_look_up(rows->b[0], low) ^ gost_row_look_up(rows->b[1], high);
    __m256i log_b = gost_row_look_up(rows->log_b, b);
    __m256i ratio = _mm256_sub_epi8(gost_row_look_up(rows->log_a, a), log_b);

    ratio = _mm256_min_epu8(_mm256_min_epu8(ratio, fifteen), _mm256_add_epi8(ratio, fifteen));
    __m256i j = _mm256_add_epi8(log_b, gost_row_look_up(rows->log_shift, ratio));
    j = _mm256_min_epu8(j, _mm256_sub_epi8(j, fifteen));
    return gost_row_look_up(rows->of_ratio, ratio) ^ gost_row_look_up(rows->of_j, j)
        ^ (gost_row_look_up(rows->of_subfield, a) & _mm256_cmpeq_epi8(b, _mm256_setzero_si256()));
}
