/* GOST 28147-89 on 16 blocks a register. One permutation of 64 bytes looks up four rows of the S-box. */
#include "crypto/gost/bulk28147.h"

#if defined(__x86_64__)
#include "crypto/vector.h"

#define INLINE static inline __attribute__((always_inline)) VECTOR_AVX512

enum {
    BLOCK = GOST_28147_BLOCK_SIZE,
    SETS = GOST_28147_BATCH_AVX512 / 16,
    AND_THEN_OR = 0xea,
};

/* A byte's index is its nibble, and above that its place in the word. */
INLINE __m512i look_up(__m512i rows, __m512i words)
{
    __m512i index =
        _mm512_ternarylogic_epi32(words, _mm512_set1_epi8(15), _mm512_set1_epi32(0x30201000), AND_THEN_OR);

    return _mm512_permutexvar_epi8(index, rows);
}

INLINE void add_round(__m512i *sum, const __m512i *half, uint32_t key, __m512i low, __m512i high)
{
#pragma GCC unroll 4
    for (int i = 0; i < SETS; i++) {
        __m512i words = _mm512_add_epi32(half[i], _mm512_set1_epi32((int)key));
        __m512i substituted = look_up(low, words) | look_up(high, _mm512_srli_epi32(words, 4));

        sum[i] ^= _mm512_rol_epi32(substituted, 11);
    }
}

VECTOR_AVX512 void gost_28147_blocks_avx512(const GostBox *box, const uint32_t key[8], uint8_t *blocks,
                                            size_t count, bool big_endian)
{
    /* Between two blocks, and their low halves followed by their high ones. */
    static const uint8_t apart[2][16] = {{0, 1, 2, 3, 8, 9, 10, 11, 4, 5, 6, 7, 12, 13, 14, 15},
                                         {7, 6, 5, 4, 15, 14, 13, 12, 3, 2, 1, 0, 11, 10, 9, 8}};
    static const uint8_t together[2][16] = {{0, 1, 2, 3, 8, 9, 10, 11, 4, 5, 6, 7, 12, 13, 14, 15},
                                            {11, 10, 9, 8, 3, 2, 1, 0, 15, 14, 13, 12, 7, 6, 5, 4}};
    const __m512i split = _mm512_broadcast_i32x4(_mm_loadu_si128((const void *)apart[big_endian]));
    const __m512i join = _mm512_broadcast_i32x4(_mm_loadu_si128((const void *)together[big_endian]));
    const __m512i low = _mm512_loadu_si512(box->low);
    const __m512i high = _mm512_slli_epi32(_mm512_loadu_si512(box->high), 4);

    for (; count > 0; count -= GOST_28147_BATCH_AVX512, blocks += GOST_28147_BATCH_AVX512 * BLOCK) {
        __m512i n1[SETS], n2[SETS];

#pragma GCC unroll 4
        for (int i = 0; i < SETS; i++) {
            __m512i a = _mm512_shuffle_epi8(_mm512_loadu_si512(blocks + 128 * i), split);
            __m512i b = _mm512_shuffle_epi8(_mm512_loadu_si512(blocks + 128 * i + 64), split);

            n1[i] = _mm512_unpacklo_epi64(a, b);
            n2[i] = _mm512_unpackhi_epi64(a, b);
        }
        for (int round = 0; round < 32; round += 2) {
            add_round(n2, n1, key[gost_28147_key_index(round, GOST_ENCRYPT)], low, high);
            add_round(n1, n2, key[gost_28147_key_index(round + 1, GOST_ENCRYPT)], low, high);
        }
#pragma GCC unroll 4
        for (int i = 0; i < SETS; i++) {
            __m512i a = _mm512_unpacklo_epi64(n2[i], n1[i]), b = _mm512_unpackhi_epi64(n2[i], n1[i]);

            _mm512_storeu_si512(blocks + 128 * i, _mm512_shuffle_epi8(a, join));
            _mm512_storeu_si512(blocks + 128 * i + 64, _mm512_shuffle_epi8(b, join));
        }
    }
}
#endif
