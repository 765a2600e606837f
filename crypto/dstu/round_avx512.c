/* A register holds 8 columns as they lie in memory. Byte permutations substitute and shift, and GFNI mixes.
 */
#include "crypto/dstu/round_vector.h"

#if defined(__x86_64__)
#include "crypto/vector.h"

#include <openssl/crypto.h>
#include <pthread.h>
#include <string.h>

#define KERNEL VECTOR_AVX512 static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 4")

/* The permutations that shift the rows of states with 4 columns, and with 8. */
static uint8_t shifts[2][64];

/* The bit matrices that multiply by 2, 4 and 8. Byte 7 - i selects the bits that add up to bit i. */
static uint64_t factors[3];

static uint64_t xor_constants[DSTU_KUPYNA_ROUNDS][8], add_constants[DSTU_KUPYNA_ROUNDS][8];

static void build_constants(void)
{
    uint64_t images = 0x8040201008040201; /* byte j is what bit j becomes */

    for (size_t power = 0; power < 3; power++) {
        images = dstu_round_twice(images);
        for (size_t i = 0; i < 8; i++)
            for (size_t j = 0; j < 8; j++)
                factors[power] |= (images >> (8 * j + i) & 1) << (8 * (7 - i) + j);
    }
    for (size_t column = 0; column < 8; column++) {
        for (size_t row = 0; row < 8; row++) {
            shifts[0][8 * column + row] = 8 * (column / 4 * 4 + dstu_round_source(column, row, 4)) + row;
            shifts[1][8 * column + row] = 8 * dstu_round_source(column, row, 8) + row;
        }
        for (size_t round = 0; round < DSTU_KUPYNA_ROUNDS; round++) {
            xor_constants[round][column] = dstu_kupyna_xor_constant(column, round);
            add_constants[round][column] = dstu_kupyna_add_constant(column, round, 8);
        }
    }
}

KERNEL __m512i load(const void *in)
{
    return _mm512_loadu_si512(in);
}

KERNEL __m512i xor3(__m512i a, __m512i b, __m512i c)
{
    return _mm512_ternarylogic_epi64(a, b, c, 0x96);
}

/* The low 7 bits of each byte index the 128 entries from `first` on, in the box of its row. */
KERNEL __m512i look_up(__m512i bytes, size_t first)
{
    __m512i images[4];

    UNROLLED
    for (size_t box = 0; box < 4; box++)
        images[box] =
            _mm512_permutex2var_epi8(load(dstu_pi[box] + first), bytes, load(dstu_pi[box] + first + 64));
    return _mm512_mask_blend_epi8(0xcccccccccccccccc,
                                  _mm512_mask_blend_epi8(0xaaaaaaaaaaaaaaaa, images[0], images[1]),
                                  _mm512_mask_blend_epi8(0xaaaaaaaaaaaaaaaa, images[2], images[3]));
}

KERNEL __m512i times(__m512i bytes, uint64_t matrix)
{
    return _mm512_gf2p8affine_epi64_epi8(bytes, _mm512_set1_epi64((long long)matrix), 0);
}

/* By the bits of the matrix's row 1, 1, 5, 1, 8, 6, 7, 4. */
KERNEL __m512i mix(__m512i a0)
{
    __m512i a1 = _mm512_ror_epi64(a0, 8), a2 = _mm512_ror_epi64(a0, 16), a3 = _mm512_ror_epi64(a0, 24);
    __m512i a4 = _mm512_ror_epi64(a0, 32), a5 = _mm512_ror_epi64(a0, 40), a6 = _mm512_ror_epi64(a0, 48);
    __m512i twos = _mm512_xor_si512(a5, a6), fours = xor3(twos, a2, _mm512_ror_epi64(a0, 56));
    __m512i ones = xor3(xor3(a0, a1, a2), a3, a6);

    return xor3(_mm512_xor_si512(ones, times(a4, factors[2])), times(twos, factors[0]),
                times(fours, factors[1]));
}

KERNEL __m512i run_round(__m512i state, size_t columns)
{
    __m512i images =
        _mm512_mask_blend_epi8(_mm512_movepi8_mask(state), look_up(state, 0), look_up(state, 128));

    return mix(_mm512_permutexvar_epi8(load(shifts[columns / 8]), images));
}

VECTOR_AVX512 static void one_round(uint64_t *state, size_t columns)
{
    uint64_t padded[8] = {0};

    memcpy(padded, state, columns * sizeof *state);
    _mm512_storeu_si512(padded, run_round(load(padded), columns));
    memcpy(state, padded, columns * sizeof *state);
    OPENSSL_cleanse(padded, sizeof padded);
}

VECTOR_AVX512 static void compress(uint64_t *h, const uint8_t *blocks, size_t count)
{
    __m512i chain = load(h);

    for (; count > 0; count--, blocks += 64) {
        __m512i added = load(blocks), xored = _mm512_xor_si512(added, chain);

        for (size_t round = 0; round < DSTU_KUPYNA_ROUNDS; round++) {
            xored = run_round(_mm512_xor_si512(xored, load(xor_constants[round])), 8);
            added = run_round(_mm512_add_epi64(added, load(add_constants[round])), 8);
        }
        chain = xor3(chain, xored, added);
    }
    _mm512_storeu_si512(h, chain);
}

KERNEL __m512i round_key(const DstuKalyna *cipher, size_t round)
{
    return _mm512_broadcast_i64x4(_mm256_loadu_si256((const void *)cipher->keys[round]));
}

VECTOR_AVX512 static void encrypt_batch(const DstuKalyna *cipher, uint8_t *blocks)
{
    __m512i first = _mm512_add_epi64(load(blocks), round_key(cipher, 0));
    __m512i second = _mm512_add_epi64(load(blocks + 64), round_key(cipher, 0));

    for (size_t round = 1;; round++) {
        first = run_round(first, DSTU_KALYNA_COLUMNS);
        second = run_round(second, DSTU_KALYNA_COLUMNS);
        if (round == DSTU_KALYNA_ROUNDS)
            break;
        first = _mm512_xor_si512(first, round_key(cipher, round));
        second = _mm512_xor_si512(second, round_key(cipher, round));
    }
    _mm512_storeu_si512(blocks, _mm512_add_epi64(first, round_key(cipher, DSTU_KALYNA_ROUNDS)));
    _mm512_storeu_si512(blocks + 64, _mm512_add_epi64(second, round_key(cipher, DSTU_KALYNA_ROUNDS)));
}

const DstuVector *dstu_vector_avx512(void)
{
    static const DstuVector kernels = {one_round, compress, encrypt_batch};
    static pthread_once_t once = PTHREAD_ONCE_INIT;

    pthread_once(&once, build_constants);
    return &kernels;
}

#endif
