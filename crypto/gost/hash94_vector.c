/* The compression of GOST R 34.11-94, in constant time. Around its four encryptions, it only makes sums of
 * bytes. Each sum becomes a few byte shuffles, whose indexes are found by putting single bytes through the
 * portable steps.
 *
 * A vector is held as the cipher wants it: the low halves of its four words, then the high ones. */
#include "crypto/gost/hash94.h"

#if defined(__x86_64__)
#include "crypto/gost/narrow28147_avx2.h"
#include "crypto/gost/narrow28147_avx512.h"

#include <pthread.h>
#include <string.h>

#define INLINE static inline __attribute__((always_inline)) VECTOR_AVX2

enum {
    SIZE = GOST_HASH94_SIZE,
    HALF = SIZE / 2,
    NOTHING = 0x80, /* as a shuffle's index */
    /* The most terms that a byte has. In the mixing, those from one half of one vector. */
    KEY_TERMS_H = 2,
    KEY_TERMS_M = 3,
    MIX_TERMS = 8,
};

/* For each byte of a result, the indexes of its terms. */
typedef uint8_t Terms[MIX_TERMS][SIZE];

static struct {
    Terms key_of_h[4], key_of_m[4]; /* key words k and k + 4, each from its own half */
    Terms mix[3][2];                /* from h, m and the encrypted words; from their low and high halves */
    GostLanes key_constants[4][2];
} tables __attribute__((aligned(32)));

/* Where a byte of a vector is held. */
static int place(int byte)
{
    return byte / 4 % 2 * HALF + byte / 8 * 4 + byte % 4;
}

static void add_term(Terms terms, int to, int from)
{
    int i = 0;

    while (terms[i][to] != NOTHING)
        i++;
    terms[i][to] = from % HALF;
}

static void find_key_terms(Terms *terms, const uint64_t *h, const uint64_t *m, int from)
{
    GostLanes keys[8];

    gost_hash94_keys(keys, h, m);
    for (int k = 0; k < 8; k++) {
        keys[k] ^= tables.key_constants[k % 4][k / 4];
        for (int byte = 0; byte < HALF; byte++)
            if (((const uint8_t *)&keys[k])[byte])
                add_term(terms[k % 4], k / 4 * HALF + byte, from);
    }
}

static void build_tables(void)
{
    static const uint64_t zero[4];
    GostLanes keys[8];

    memset(&tables, NOTHING, sizeof tables);
    gost_hash94_keys(keys, zero, zero);
    for (int k = 0; k < 8; k++)
        tables.key_constants[k % 4][k / 4] = keys[k];
    for (int byte = 0; byte < SIZE; byte++) {
        uint64_t unit[4] = {0};

        ((uint8_t *)unit)[byte] = 1;
        find_key_terms(tables.key_of_h, unit, zero, place(byte));
        find_key_terms(tables.key_of_m, zero, unit, place(byte));
        for (int operand = 0; operand < 3; operand++) {
            uint64_t h[4];

            memcpy(h, operand == 0 ? unit : zero, SIZE);
            gost_hash94_mix(h, operand == 1 ? unit : zero, operand == 2 ? unit : zero);
            for (int to = 0; to < SIZE; to++)
                if (((const uint8_t *)h)[to])
                    add_term(tables.mix[operand][place(byte) / HALF], place(to), place(byte));
        }
    }
}

INLINE __m256i load(const void *from)
{
    return _mm256_loadu_si256(from);
}

INLINE __m256i sum_terms(Terms terms, int count, __m256i vector)
{
    __m256i sums[2] = {0};

#pragma GCC unroll 8
    for (int i = 0; i < count; i++)
        sums[i % 2] ^= _mm256_shuffle_epi8(vector, load(terms[i]));
    return sums[0] ^ sums[1];
}

INLINE __m256i mix(int operand, GostFourBlocks vector)
{
    const __m128i low = (__m128i)vector.n1, high = (__m128i)vector.n2;

    return sum_terms(tables.mix[operand][0], MIX_TERMS, _mm256_set_m128i(low, low))
        ^ sum_terms(tables.mix[operand][1], MIX_TERMS, _mm256_set_m128i(high, high));
}

INLINE __m256i load_vector(const void *from)
{
    return _mm256_permutevar8x32_epi32(load(from), _mm256_setr_epi32(0, 2, 4, 6, 1, 3, 5, 7));
}

INLINE __m256i start(const uint64_t *h)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;

    pthread_once(&once, build_tables);
    return load_vector(h);
}

INLINE GostFourBlocks halves(__m256i vector)
{
    return (GostFourBlocks){(GostLanes)_mm256_castsi256_si128(vector),
                            (GostLanes)_mm256_extracti128_si256(vector, 1)};
}

INLINE void make_keys(GostLanes *keys, __m256i state, __m256i m)
{
#pragma GCC unroll 4
    for (int k = 0; k < 4; k++) {
        GostFourBlocks two =
            halves(load(tables.key_constants[k]) ^ sum_terms(tables.key_of_m[k], KEY_TERMS_M, m)
                   ^ sum_terms(tables.key_of_h[k], KEY_TERMS_H, state));

        keys[k] = two.n1;
        keys[k + 4] = two.n2;
    }
}

INLINE __m256i next_state(__m256i state, __m256i m, GostFourBlocks encrypted)
{
    state = mix(0, halves(state)) ^ mix(1, halves(m));
    __asm__("" : "+x"(state)); /* this much need not wait for the encryptions */
    return state ^ mix(2, encrypted);
}

INLINE void finish(uint64_t *h, __m256i state, GostLanes *keys)
{
    _mm256_storeu_si256((void *)h,
                        _mm256_permutevar8x32_epi32(state, _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7)));
    explicit_bzero(keys, 8 * sizeof *keys);
}

VECTOR_AVX2 void gost_hash94_compress_avx2(const GostBox *box, uint64_t *h, const uint8_t *blocks,
                                           size_t count)
{
    __m256i state = start(h);
    const GostNarrow rows = gost_narrow_rows(box);
    GostLanes keys[8];

    for (; count > 0; count--, blocks += SIZE) {
        __m256i m = load_vector(blocks);

        make_keys(keys, state, m);
        state = next_state(state, m, gost_narrow_rounds(&rows, keys, halves(state), GOST_ENCRYPT));
    }
    finish(h, state, keys);
}

VECTOR_AVX512 void gost_hash94_compress_avx512(const GostBox *box, uint64_t *h, const uint8_t *blocks,
                                               size_t count)
{
    __m256i state = start(h);
    const GostMasked rows = gost_masked_rows(box);
    GostLanes keys[8];

    for (; count > 0; count--, blocks += SIZE) {
        __m256i m = load_vector(blocks);

        make_keys(keys, state, m);
        state = next_state(state, m, gost_masked_encrypt(&rows, keys, halves(state)));
    }
    finish(h, state, keys);
}
#endif
