/* A round takes 16 columns in four registers: register i has columns 2 i and 2 i + 1 of the first eight in
 * its low lane, and of the second eight in its high lane. Within the round it is rows that they hold, so that
 * each register needs one S-box: register r has, for each column, a byte of row r and then one of row r + 4.
 */
#include "crypto/dstu/round_vector.h"

#if defined(__x86_64__)
#include "crypto/vector.h"

#include <pthread.h>

#define KERNEL VECTOR_AVX2 static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 8")

/* For each half of each box: its last 16 entries, then the differences from each 16 to the 16 before. */
static uint8_t differences[4][2][8][16];

/* The shuffles that shift the rows of states with 4 columns, and with 8. */
static uint8_t shifts[2][4][16];

static void build_constants(void)
{
    for (size_t box = 0; box < 4; box++) {
        for (size_t value = 0; value < 256; value++) {
            size_t step = 7 - value / 16 % 8;

            differences[box][value / 128][step][value % 16] =
                dstu_pi[box][value] ^ (step > 0 ? dstu_pi[box][value + 16] : 0);
        }
        for (size_t columns = 4; columns <= 8; columns += 4) {
            for (size_t i = 0; i < 16; i++) {
                size_t column = i / 2, first = column - column % columns;

                shifts[columns / 8][box][i] =
                    2 * (first + dstu_round_source(column, box + 4 * (i % 2), columns)) + i % 2;
            }
        }
    }
}

KERNEL __m256i both_lanes(const void *in)
{
    return _mm256_broadcastsi128_si256(_mm_loadu_si128(in));
}

/* A shuffle gives zero once the index has its top bit, so the differences add up as far as the right entry.
 */
KERNEL __m256i substitute(__m256i bytes, size_t box)
{
    __m256i index = bytes & _mm256_set1_epi8(0x7f);
    __m256i low = _mm256_shuffle_epi8(both_lanes(differences[box][0][0]), index);
    __m256i high = _mm256_shuffle_epi8(both_lanes(differences[box][1][0]), index);

    UNROLLED
    for (size_t step = 1; step < 8; step++) {
        __m256i moved = _mm256_add_epi8(index, _mm256_set1_epi8((char)(16 * step)));

        low ^= _mm256_shuffle_epi8(both_lanes(differences[box][0][step]), moved);
        high ^= _mm256_shuffle_epi8(both_lanes(differences[box][1][step]), moved);
        /* Otherwise the compiler regroups the sums, and spills registers. */
        __asm__("" : "+x"(low), "+x"(high));
    }
    return _mm256_blendv_epi8(low, high, bytes);
}

KERNEL __m256i twice(__m256i bytes)
{
    __m256i carries = _mm256_cmpgt_epi8(_mm256_setzero_si256(), bytes);

    return _mm256_add_epi8(bytes, bytes) ^ (carries & _mm256_set1_epi8(0x1d));
}

/* Horner's rule over the bits of the matrix's row 1, 1, 5, 1, 8, 6, 7, 4. */
KERNEL void mix(__m256i *rows)
{
    static const uint8_t swap[16] = {1, 0, 3, 2, 5, 4, 7, 6, 9, 8, 11, 10, 13, 12, 15, 14};
    __m256i a[8];

    UNROLLED
    for (size_t r = 0; r < 4; r++) {
        a[r] = rows[r];
        a[r + 4] = _mm256_shuffle_epi8(rows[r], both_lanes(swap));
    }
    UNROLLED
    for (size_t r = 0; r < 4; r++) {
        __m256i twos = a[(r + 5) % 8] ^ a[(r + 6) % 8], fours = twos ^ a[r + 2] ^ a[(r + 7) % 8];
        __m256i ones = (a[r] ^ a[r + 1]) ^ (a[r + 2] ^ a[r + 3]) ^ a[(r + 6) % 8];

        rows[r] = twice(twice(twice(a[r + 4]) ^ fours) ^ twos) ^ ones;
    }
}

KERNEL void to_rows(__m256i *v)
{
    static const uint8_t by_box[16] = {0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15};

    UNROLLED
    for (size_t i = 0; i < 4; i++)
        v[i] = _mm256_shuffle_epi8(v[i], both_lanes(by_box));
    __m256i left_01 = _mm256_unpacklo_epi32(v[0], v[1]), left_23 = _mm256_unpackhi_epi32(v[0], v[1]);
    __m256i right_01 = _mm256_unpacklo_epi32(v[2], v[3]), right_23 = _mm256_unpackhi_epi32(v[2], v[3]);
    v[0] = _mm256_unpacklo_epi64(left_01, right_01);
    v[1] = _mm256_unpackhi_epi64(left_01, right_01);
    v[2] = _mm256_unpacklo_epi64(left_23, right_23);
    v[3] = _mm256_unpackhi_epi64(left_23, right_23);
}

KERNEL void to_columns(__m256i *v)
{
    __m256i left_01 = _mm256_unpacklo_epi8(v[0], v[1]), right_01 = _mm256_unpackhi_epi8(v[0], v[1]);
    __m256i left_23 = _mm256_unpacklo_epi8(v[2], v[3]), right_23 = _mm256_unpackhi_epi8(v[2], v[3]);

    v[0] = _mm256_unpacklo_epi16(left_01, left_23);
    v[1] = _mm256_unpackhi_epi16(left_01, left_23);
    v[2] = _mm256_unpacklo_epi16(right_01, right_23);
    v[3] = _mm256_unpackhi_epi16(right_01, right_23);
}

KERNEL void run_round(__m256i *v, size_t columns)
{
    to_rows(v);
    UNROLLED
    for (size_t r = 0; r < 4; r++)
        v[r] = _mm256_shuffle_epi8(substitute(v[r], r), both_lanes(shifts[columns / 8][r]));
    mix(v);
    to_columns(v);
}

VECTOR_AVX2 static void one_round(uint64_t *state, size_t columns)
{
    __m256i v[4];

    UNROLLED
    for (size_t i = 0; i < 4; i++)
        v[i] = both_lanes(state + (2 * i & (columns - 1)));
    run_round(v, columns);
    UNROLLED
    for (size_t i = 0; i < 4; i++)
        if (2 * i < columns)
            _mm_storeu_si128((void *)(state + 2 * i), _mm256_castsi256_si128(v[i]));
}

/* T-xor runs in the low lanes and T-plus in the high ones. */
VECTOR_AVX2 static void compress(uint64_t *h, const uint8_t *blocks, size_t count)
{
    typedef uint64_t Words __attribute__((vector_size(32)));

    for (; count > 0; count--, blocks += 64) {
        __m256i v[4];

        UNROLLED
        for (size_t i = 0; i < 4; i++)
            v[i] = both_lanes(blocks + 16 * i) ^ _mm256_zextsi128_si256(_mm_loadu_si128((void *)(h + 2 * i)));
        for (Words round = {0}; round[0] < DSTU_KUPYNA_ROUNDS;
             round += (Words){1, 1, 1ULL << 56, 1ULL << 56}) {
            UNROLLED
            for (size_t i = 0; i < 4; i++) {
                Words first = {dstu_kupyna_xor_constant(2 * i, 0), dstu_kupyna_xor_constant(2 * i + 1, 0),
                               dstu_kupyna_add_constant(2 * i, 0, 8),
                               dstu_kupyna_add_constant(2 * i + 1, 0, 8)};
                __m256i constant = (__m256i)(first ^ round);

                v[i] = _mm256_blend_epi32(v[i] ^ constant, _mm256_add_epi64(v[i], constant), 0xf0);
            }
            run_round(v, 8);
        }
        UNROLLED
        for (size_t i = 0; i < 4; i++) {
            __m128i sum = _mm256_castsi256_si128(v[i]) ^ _mm256_extracti128_si256(v[i], 1);

            _mm_storeu_si128((void *)(h + 2 * i), _mm_loadu_si128((void *)(h + 2 * i)) ^ sum);
        }
    }
}

VECTOR_AVX2 static void encrypt_batch(const DstuKalyna *cipher, uint8_t *blocks)
{
    __m256i v[4];

    UNROLLED
    for (size_t i = 0; i < 4; i++)
        v[i] =
            _mm256_add_epi64(_mm256_loadu2_m128i((void *)(blocks + 64 + 16 * i), (void *)(blocks + 16 * i)),
                             both_lanes(cipher->keys[0] + 2 * (i % 2)));
    for (size_t round = 1;; round++) {
        run_round(v, DSTU_KALYNA_COLUMNS);
        if (round == DSTU_KALYNA_ROUNDS)
            break;
        UNROLLED
        for (size_t i = 0; i < 4; i++)
            v[i] ^= both_lanes(cipher->keys[round] + 2 * (i % 2));
    }
    UNROLLED
    for (size_t i = 0; i < 4; i++)
        _mm256_storeu2_m128i(
            (void *)(blocks + 64 + 16 * i), (void *)(blocks + 16 * i),
            _mm256_add_epi64(v[i], both_lanes(cipher->keys[DSTU_KALYNA_ROUNDS] + 2 * (i % 2))));
}

const DstuVector *dstu_vector_avx2(void)
{
    static const DstuVector kernels = {one_round, compress, encrypt_batch};
    static pthread_once_t once = PTHREAD_ONCE_INIT;

    pthread_once(&once, build_constants);
    return &kernels;
}

#endif
