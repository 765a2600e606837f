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
    uint8_t words[4][64];    /* gathers word 2i into the even lanes, and the next into the odd ones */
    uint64_t matrices[8][8]; /* from the byte that lane j has in share i, to byte j of its image under l */
    uint8_t constants[12][64];
} tables __attribute__((aligned(64)));

static void build_tables(void)
{
    for (int i = 0; i < 8; i++) {
        for (int j = 0; j < 8; j++) {
            uint8_t images[8];

            for (int k = 0; k < 8; k++) {
                images[k] = gost_streebog_a[63 - 8 * i - k] >> 8 * j;
                tables.words[i / 2][8 * j + k] = 8 * k + i / 2 * 2 + j % 2;
            }
            tables.matrices[i ^ j % 2][j] = gost_affine_matrix(images);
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

/* Two shares need one permutation: the second swaps neighbouring lanes, which is cheaper. */
INLINE __m512i share(__m512i substituted, int i)
{
    __m512i w = _mm512_permutexvar_epi8(_mm512_loadu_si512(tables.words[i / 2]), substituted);

    if (i % 2)
        w = (__m512i){w[1], w[0], w[3], w[2], w[5], w[4], w[7], w[6]};
    return _mm512_gf2p8affine_epi64_epi8(w, _mm512_loadu_si512(tables.matrices[i]), 0);
}

/* LPS of a vector, plus another: the last sum has room for it. */
INLINE __m512i lps_plus(__m512i vector, __m512i term)
{
    __m512i s = gost_pi_avx512(vector);

    return gost_sum_avx512(gost_sum_avx512(term, share(s, 0), share(s, 1)),
                           gost_sum_avx512(share(s, 2), share(s, 3), share(s, 4)),
                           gost_sum_avx512(share(s, 5), share(s, 6), share(s, 7)));
}

/* All is transposed. The keys run a round ahead, each with its constant already added. */
INLINE __m512i compress(__m512i h, __m512i n, __m512i m)
{
    __m512i constant = _mm512_loadu_si512(tables.constants[0]);
    __m512i key = lps_plus(h ^ n, constant), state = gost_sum_avx512(m, key, constant);

    for (int round = 1; round < 12; round++) {
        constant = _mm512_loadu_si512(tables.constants[round]);
        key = lps_plus(key, constant);
        state = lps_plus(state, key ^ constant);
    }
    return lps_plus(state, lps_plus(key, h ^ m));
}

INLINE __m512i load(const void *vector)
{
    return transpose(_mm512_loadu_si512(vector));
}

static void prepare(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;

    pthread_once(&once, build_tables);
}

VECTOR_AVX512 void gost_streebog_compress_avx512(uint64_t *h, const uint64_t *n, const uint64_t *m)
{
    prepare();
    _mm512_storeu_si512(h, transpose(compress(load(h), load(n), load(m))));
}

VECTOR_AVX512 void gost_streebog_absorb_avx512(uint64_t *h, uint64_t *n, uint64_t *sigma,
                                               const uint8_t *blocks, size_t count)
{
    prepare();
    __m512i state = load(h);

    for (; count > 0; count--, blocks += 64) {
        __m512i bits = _mm512_set_epi64(0, 0, 0, 0, 0, 0, (int64_t)n[1], (int64_t)n[0]);

        state = compress(state, transpose(bits), load(blocks));
        gost_streebog_count(n, sigma, blocks, 64);
    }
    _mm512_storeu_si512(h, transpose(state));
}
#endif
