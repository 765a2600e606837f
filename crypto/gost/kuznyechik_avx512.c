/* Kuznyechik with AVX-512 and GFNI, in constant time. kuznyechik.h describes the layout of a batch. */
#include "crypto/gost/kuznyechik.h"

#if defined(__x86_64__)
#include "crypto/gost/pi_avx512.h"

#include <pthread.h>

#define INLINE static inline __attribute__((always_inline)) VECTOR_AVX512

enum {
    BLOCK = GOST_KUZNYECHIK_BLOCK_SIZE,
    ROUNDS = GOST_KUZNYECHIK_ROUNDS,
};

/* Multiplication by each of the first eight taps, a whole register of it. */
static uint64_t matrices[8][8] __attribute__((aligned(64)));

static void build_matrices(void)
{
    for (int tap = 0; tap < 8; tap++) {
        uint8_t images[8];

        for (int bit = 0; bit < 8; bit++)
            images[bit] = gost_kuznyechik_multiply(1 << bit, gost_kuznyechik_taps[tap]);
        for (int i = 0; i < 8; i++)
            matrices[tap][i] = gost_affine_matrix(images);
    }
}

INLINE __m512i times(int tap, __m512i bytes)
{
    return _mm512_gf2p8affine_epi64_epi8(bytes, _mm512_loadu_si512(matrices[tap]), 0);
}

/* One step of L. The register does not shift: its front moves, to the cell that has just been used up. */
INLINE void step(__m512i *cells, int front)
{
#define CELL(i) cells[(front + (i)) % BLOCK]
#define PAIR(i) times(i, CELL(i) ^ CELL(14 - (i)))
    __m512i sum = gost_sum_avx512(CELL(6), CELL(8), CELL(15));

    sum = gost_sum_avx512(sum, times(7, CELL(7)), PAIR(5));
    sum = gost_sum_avx512(sum, PAIR(4), PAIR(3));
    sum = gost_sum_avx512(sum, PAIR(2), PAIR(1));
    CELL(15) = sum ^ PAIR(0);
#undef PAIR
#undef CELL
}

/* Transposes the 16 by 16 bytes in each quarter of the registers. */
INLINE void transpose(__m512i *cells)
{
    for (int pass = 0; pass < 4; pass++) {
        __m512i old[BLOCK];

#pragma GCC unroll 16
        for (int i = 0; i < BLOCK; i++)
            old[i] = cells[i];
#pragma GCC unroll 8
        for (int i = 0; i < 8; i++) {
            cells[2 * i] = _mm512_unpacklo_epi8(old[i], old[i + 8]);
            cells[2 * i + 1] = _mm512_unpackhi_epi8(old[i], old[i + 8]);
        }
    }
}

VECTOR_AVX512 void gost_kuznyechik_avx512(const GostRoundKeys *keys, uint8_t *blocks, size_t count)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;

    pthread_once(&once, build_matrices);
    for (; count > 0; count -= GOST_KUZNYECHIK_BATCH_AVX512, blocks += GOST_KUZNYECHIK_BATCH_AVX512 * BLOCK) {
        const uint8_t *key = (const uint8_t *)keys->kuznyechik;
        __m512i cells[BLOCK];

#pragma GCC unroll 16
        for (int i = 0; i < BLOCK; i++)
            cells[i] = _mm512_loadu_si512(blocks + 64 * i);
        transpose(cells);
        for (int round = 0; round < ROUNDS; round++, key += BLOCK) {
#pragma GCC unroll 16
            for (int i = 0; i < BLOCK; i++)
                cells[i] = gost_pi_avx512(cells[i] ^ _mm512_set1_epi8((char)key[i]));
#pragma GCC unroll 16
            for (int front = BLOCK; front > 0; front--)
                step(cells, front);
        }
        transpose(cells);
        const __m512i last_key = _mm512_broadcast_i32x4(_mm_loadu_si128((const void *)key));
#pragma GCC unroll 16
        for (int i = 0; i < BLOCK; i++)
            _mm512_storeu_si512(blocks + 64 * i, cells[i] ^ last_key);
    }
}
#endif
