/* Kuznyechik with AVX2, in constant time. kuznyechik.h describes the layout of a batch. */
#include "crypto/gost/kuznyechik.h"

#if defined(__x86_64__)
#include "crypto/gost/pi_avx2.h"

#include <pthread.h>
#include <string.h>

#define INLINE static inline __attribute__((always_inline)) VECTOR_AVX2

enum {
    BLOCK = GOST_KUZNYECHIK_BLOCK_SIZE,
    ROUNDS = GOST_KUZNYECHIK_ROUNDS,
    REDUCTION = 0xc3,
};

/* The products of a constant with a low nibble and with a high one. */
typedef GostRow Factor[2];

static Factor by_16, by_133, by_192, by_251;

static void build_factor(Factor factor, uint8_t constant, uint8_t offset)
{
    for (int nibble = 0; nibble < 16; nibble++) {
        factor[0][nibble] = gost_kuznyechik_multiply(nibble, constant) ^ offset;
        factor[1][nibble] = gost_kuznyechik_multiply(nibble << 4, constant);
    }
}

/* The offset cancels what the two doublings of a step add. */
static void build_factors(void)
{
    build_factor(by_16, 16, REDUCTION ^ gost_kuznyechik_multiply(REDUCTION, 16));
    build_factor(by_133, 133, 0);
    build_factor(by_192, 192, 0);
    build_factor(by_251, 251, 0);
}

INLINE __m256i times(Factor factor, __m256i bytes)
{
    const __m256i nibble = _mm256_set1_epi8(15);

    return gost_row_look_up(factor[0], bytes & nibble)
        ^ gost_row_look_up(factor[1], _mm256_srli_epi16(bytes, 4) & nibble);
}

/* Twice each byte, plus REDUCTION. */
INLINE __m256i twice(__m256i bytes)
{
    return _mm256_add_epi8(bytes, bytes) ^ _mm256_shuffle_epi8(_mm256_set1_epi8((char)REDUCTION), bytes);
}

/* One step of L. Four multiplications serve all taps, as 148 = 133 + 16 + 1, 32 = 2 * 16 and 194 = 192 + 2.
 */
INLINE __m256i step(const __m256i *b, __m256i first)
{
    __m256i for_148 = first ^ b[14], for_194 = b[4] ^ b[10];
    __m256i sum =
        b[6] ^ b[8] ^ b[15] ^ times(by_251, b[7]) ^ times(by_192, b[5] ^ b[9] ^ for_194) ^ twice(for_194);
    __m256i for_16 = b[3] ^ b[11] ^ twice(b[1] ^ b[13]), for_133 = b[2] ^ b[12];

    /* These terms are ready before the last step's result. Keep the compiler from summing them later. */
    __asm__("" : "+x"(sum), "+x"(for_16), "+x"(for_133));
    return sum ^ for_148 ^ times(by_16, for_16 ^ for_148) ^ times(by_133, for_133 ^ for_148);
}

/* Transposes the 16 by 16 bytes in each half of the registers. */
static VECTOR_AVX2 void transpose(void *out, const void *in)
{
    __m256i v[2][BLOCK];

#pragma GCC unroll 16
    for (int i = 0; i < BLOCK; i++)
        v[0][i] = _mm256_loadu_si256((const __m256i_u *)in + i);
#pragma GCC unroll 4
    for (int pass = 0; pass < 4; pass++) {
#pragma GCC unroll 8
        for (int i = 0; i < 8; i++) {
            v[~pass & 1][2 * i] = _mm256_unpacklo_epi8(v[pass & 1][i], v[pass & 1][i + 8]);
            v[~pass & 1][2 * i + 1] = _mm256_unpackhi_epi8(v[pass & 1][i], v[pass & 1][i + 8]);
        }
    }
#pragma GCC unroll 16
    for (int i = 0; i < BLOCK; i++)
        _mm256_storeu_si256((__m256i_u *)out + i, v[0][i]);
}

/* The block is at the start of the shift register. Each round moves it to the end, and steps back. */
static VECTOR_AVX2 void encrypt_batch(const GostPiRows *pi, const GostRoundKeys *keys, __m256i *cells)
{
    const uint8_t *key = (const uint8_t *)keys->kuznyechik;

    for (int round = 0; round < ROUNDS; round++, key += BLOCK) {
        for (int i = BLOCK - 1; i >= 0; i--)
            cells[BLOCK + i] = gost_pi_avx2(pi, cells[i] ^ _mm256_set1_epi8((char)key[i]));
        __m256i first = cells[BLOCK];
        for (__m256i *cell = cells + BLOCK; cell > cells; cell--) {
            /* Otherwise the compiler tries to keep the cells in registers, and there are too few. */
            __asm__("" : "+r"(cell));
            cell[-1] = first = step(cell, first);
        }
    }
    for (int i = 0; i < BLOCK; i++)
        cells[i] ^= _mm256_set1_epi8((char)key[i]);
}

VECTOR_AVX2 void gost_kuznyechik_avx2(const GostRoundKeys *keys, uint8_t *blocks, size_t count)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    const GostPiRows *pi = gost_pi_rows();
    __m256i cells[2 * BLOCK];

    pthread_once(&once, build_factors);
    for (size_t i = 0; i < count; i += GOST_KUZNYECHIK_BATCH_AVX2) {
        transpose(cells, blocks + i * BLOCK);
        encrypt_batch(pi, keys, cells);
        transpose(blocks + i * BLOCK, cells);
    }
    explicit_bzero(cells, sizeof cells);
}
#endif
