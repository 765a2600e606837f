/* Streebog's compression with a whole vector in a register, in constant time.
 *
 * Vectors are held transposed: byte j of every word lies in lane j. GF2P8AFFINEQB takes a matrix for each
 * lane, so one instruction gives what one input word adds to all 64 bytes of LPS. */
#include "crypto/gost/streebog.h"

#if defined(__x86_64__)
#include "crypto/gost/pi_avx512.h"

#include <pthread.h>

#define INLINE static inline __attribute__((always_inline)) VECTOR_AVX512

static struct {
    uint8_t transposition[64];
    uint8_t word[8][64];     /* gathers word i into every lane */
    uint64_t matrices[8][8]; /* from byte i of a word to byte j of its image under l */
    uint8_t constants[12][64];
} tables __attribute__((aligned(64)));

static void build_tables(void)
{
    for (int i = 0; i < 8; i++) {
        for (int j = 0; j < 8; j++) {
            uint8_t images[8];

            for (int k = 0; k < 8; k++) {
                images[k] = gost_streebog_a[63 - 8 * i - k] >> 8 * j;
                tables.word[i][8 * j + k] = 8 * k + i;
            }
            tables.matrices[i][j] = gost_affine_matrix(images);
            tables.transposition[8 * j + i] = 8 * i + j;
            for (int round = 0; round < 12; round++)
                tables.constants[round][8 * j + i] = gost_streebog_c[round][i] >> 8 * j;
        }
    }
}

INLINE __m512i transpose(__m512i vector)
{
    return _mm512_permutexvar_epi8(_mm512_loadu_si512(tables.transposition), vector);
}

INLINE __m512i share(__m512i substituted, int i)
{
    return _mm512_gf2p8affine_epi64_epi8(
        _mm512_permutexvar_epi8(_mm512_loadu_si512(tables.word[i]), substituted),
        _mm512_loadu_si512(tables.matrices[i]), 0);
}

INLINE __m512i lps(__m512i vector)
{
    __m512i s = gost_pi_avx512(vector);

    return gost_sum_avx512(gost_sum_avx512(share(s, 0), share(s, 1), share(s, 2)),
                           gost_sum_avx512(share(s, 3), share(s, 4), share(s, 5)), share(s, 6) ^ share(s, 7));
}

VECTOR_AVX512 void gost_streebog_compress_avx512(uint64_t *h, const uint64_t *n, const uint64_t *m)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;

    pthread_once(&once, build_tables);
    const __m512i before = _mm512_loadu_si512(h), message = _mm512_loadu_si512(m);
    __m512i key = lps(transpose(before ^ _mm512_loadu_si512(n))), state = transpose(message);

    for (int round = 0; round < 12; round++) {
        state = lps(state ^ key);
        key = lps(key ^ _mm512_loadu_si512(tables.constants[round]));
    }
    _mm512_storeu_si512(h, gost_sum_avx512(transpose(state ^ key), before, message));
}
#endif
