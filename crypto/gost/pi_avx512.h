/* The substitution pi of Kuznyechik and Streebog from four registers, and what their linear maps need. */
#pragma once

#include "crypto/gost/streebog.h"
#include "crypto/vector.h"

static inline VECTOR_AVX512 __m512i gost_pi_avx512(__m512i bytes)
{
    __m512i low =
        _mm512_permutex2var_epi8(_mm512_loadu_si512(gost_pi), bytes, _mm512_loadu_si512(gost_pi + 64));
    __m512i high =
        _mm512_permutex2var_epi8(_mm512_loadu_si512(gost_pi + 128), bytes, _mm512_loadu_si512(gost_pi + 192));
    /* Each byte's top bit, spread over it. A mask register would take longer. */
    __m512i is_high = _mm512_gf2p8affine_epi64_epi8(bytes, _mm512_set1_epi8(-128), 0);

    return _mm512_ternarylogic_epi64(is_high, high, low, 0xca);
}

static inline VECTOR_AVX512 __m512i gost_sum_avx512(__m512i a, __m512i b, __m512i c)
{
    return _mm512_ternarylogic_epi64(a, b, c, 0x96);
}

/* GF2P8AFFINEQB's form of the linear map that takes bit k to images[k]: byte 7 - i makes bit i. */
static inline uint64_t gost_affine_matrix(const uint8_t images[8])
{
    uint64_t matrix = 0;

    for (int k = 0; k < 8; k++)
        for (int i = 0; i < 8; i++)
            matrix |= (uint64_t)(images[k] >> i & 1) << (8 * (7 - i) + k);
    return matrix;
}
