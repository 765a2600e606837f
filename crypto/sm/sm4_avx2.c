/* SM4 through the instructions of AES, as sm4_kernels.h explains. For independent blocks a register holds the
 * same byte of 32 of them, so that rotations cost nothing. CBC's encryption has one word to a register. */
#include "crypto/sm/sm4_kernels.h"

#if defined(__x86_64__)

#include "crypto/cpu.h"
#include "crypto/sm/sm4_vector.h"

#define EACH(j) _Pragma("GCC unroll 4") for (size_t j = 0; j < 4; j++)

enum {
    GROUP_SIZE = 32 * SM4_BLOCK_SIZE,
    GROUPS = 2, /* in flight, to hide a round's latency */
};

/* Shuffles: the inverse of ShiftRows, and y[j + 1] in place of y[j]. */
static const uint8_t unshift_rows[16] = {0, 13, 10, 7, 4, 1, 14, 11, 8, 5, 2, 15, 12, 9, 6, 3};
static const uint8_t next_byte[16] = {1, 2, 3, 0, 5, 6, 7, 4, 9, 10, 11, 8, 13, 14, 15, 12};

/* ShiftRows changes nothing where the four columns are alike. */
VECTOR_AVX2 uint32_t sm4_substitute_avx2(const Sm4Tables *tables, uint32_t word)
{
    __m128i y =
        _mm_aesenclast_si128(sm4_map(&tables->enter_key, _mm_set1_epi32((int)word)), _mm_setzero_si128());

    return (uint32_t)_mm_cvtsi128_si32(sm4_map(&tables->after_aes, y));
}

VECTOR_AVX2 static inline __m128i add_t(const Sm4Tables *tables, __m128i sum, __m128i word)
{
    __m128i unmixed = sm4_map(&tables->unmixed, _mm_aesenclast_si128(word, _mm_setzero_si128()));
    __m128i y = _mm_aesenc_si128(word, _mm_setzero_si128()), nibble = _mm_set1_epi8(15);

    sum = sm4_first(sum ^ _mm_shuffle_epi8(sm4_load(tables->mixed.low), y & nibble));
    sum = sm4_first(sum ^ _mm_shuffle_epi8(sm4_load(tables->mixed.high), _mm_srli_epi16(y, 4) & nibble));
    return sm4_first(sum ^ unmixed) ^ _mm_shuffle_epi8(unmixed, sm4_load(next_byte));
}

VECTOR_AVX2 void sm4_run_chained_avx2(const Sm4Key *key, uint8_t *chain, uint8_t *out, const uint8_t *in,
                                      size_t count)
{
    sm4_run_chained_with(add_t, key, chain, out, in, count);
}

/* SubBytes and ShiftRows. */
typedef __m256i Aes(__m256i x);

VECTOR_AVX2 static inline __m256i aes_by_halves(__m256i x)
{
    return _mm256_set_m128i(_mm_aesenclast_si128(_mm256_extracti128_si256(x, 1), _mm_setzero_si128()),
                            _mm_aesenclast_si128(_mm256_castsi256_si128(x), _mm_setzero_si128()));
}

VECTOR_VAES static inline __m256i aes_whole(__m256i x)
{
    return _mm256_aesenclast_epi128(x, _mm256_setzero_si256());
}

SM4_INLINE __m256i twice(const uint8_t bytes[16])
{
    return _mm256_broadcastsi128_si256(sm4_load(bytes));
}

SM4_INLINE __m256i map(const Sm4Map *by, __m256i x)
{
    __m256i nibble = _mm256_set1_epi8(15);

    return _mm256_shuffle_epi8(twice(by->low), x & nibble)
        ^ _mm256_shuffle_epi8(twice(by->high), _mm256_srli_epi16(x, 4) & nibble);
}

/* x[w][j] is byte j of word w, counted from the least significant. */
typedef struct {
    __m256i x[4][4];
} Group;

/* Replaces word w. With p[j] = both(y[j]) + near(y[j + 1]), byte j of T is the sum of the other three p. */
SM4_INLINE void run_round(Aes *aes, const Sm4Tables *tables, const __m256i key[4], __m256i (*x)[4], size_t w)
{
    __m256i y[4], near[4], p[4];

    EACH (j) {
        __m256i input = key[j] ^ x[(w + 1) % 4][j] ^ x[(w + 2) % 4][j] ^ x[(w + 3) % 4][j];

        y[j] = aes(_mm256_shuffle_epi8(input, twice(unshift_rows)));
    }
    EACH (j) {
        near[j] = map(&tables->aes_near, y[j]);
        p[j] = map(&tables->aes_both, y[j]);
    }
    EACH (j)
        p[j] ^= near[(j + 1) % 4];
    __m256i halves[2] = {p[2] ^ p[3], p[0] ^ p[1]};
    EACH (j)
        x[w][j] ^= p[j ^ 1] ^ halves[j / 2];
}

/* Of 16 by 16 bytes, in each half: four perfect shuffles. */
SM4_INLINE void transpose(__m256i rows[16])
{
#pragma GCC unroll 4
    for (size_t step = 8; step > 0; step /= 2)
#pragma GCC unroll 16
        for (size_t i = 0; i < 16; i++)
            if (!(i & step)) {
                __m256i low = _mm256_unpacklo_epi8(rows[i], rows[i + step]);

                rows[i + step] = _mm256_unpackhi_epi8(rows[i], rows[i + step]);
                rows[i] = low;
            }
}

VECTOR_AVX2 static void load_group(const Sm4Tables *tables, Group *group, const __m256i_u *in)
{
    __m256i rows[16];

#pragma GCC unroll 16
    for (size_t i = 0; i < 16; i++)
        rows[i] = map(&tables->enter, in[i]);
    transpose(rows);
#pragma GCC unroll 16
    for (size_t i = 0; i < 16; i++)
        group->x[i / 4][3 - i % 4] = rows[i];
}

VECTOR_AVX2 static void store_group(const Sm4Tables *tables, __m256i_u *out, const Group *group)
{
    Sm4Map restore = tables->restore;
    __m256i rows[16];

#pragma GCC unroll 16
    for (size_t i = 0; i < 16; i++)
        rows[i] = group->x[3 - i / 4][3 - i % 4];
    transpose(rows);
#pragma GCC unroll 16
    for (size_t i = 0; i < 16; i++)
        out[i] = map(&restore, rows[i]);
}

SM4_INLINE void run_groups(Aes *aes, const Sm4Tables *tables, const Sm4Key *k, uint8_t *out,
                           const uint8_t *in, size_t count)
{
    Group groups[GROUPS];

    for (size_t n = 0; n < count; n++)
        load_group(tables, &groups[n], (const __m256i_u *)(in + n * GROUP_SIZE));
    for (size_t i = 0; i < SM4_ROUNDS; i += 4)
        EACH (w) {
            __m256i key[4];

            EACH (j)
                key[j] = _mm256_set1_epi8(((const char *)&k->round[i + w])[j]);
#pragma GCC unroll 2
            for (size_t n = 0; n < count; n++)
                run_round(aes, tables, key, groups[n].x, w);
            __asm__(""
                    /* Keep them in memory: in registers, the compiler would only move them around. */
                    : "+m"(groups));
        }
    for (size_t n = 0; n < count; n++)
        store_group(tables, (__m256i_u *)(out + n * GROUP_SIZE), &groups[n]);
}

SM4_INLINE void run_blocks(Aes *aes, const Sm4Key *key, uint8_t *out, const uint8_t *in, size_t size)
{
    const Sm4Tables *tables = sm4_tables();
    size_t done = 0, batch = (size_t)GROUPS * GROUP_SIZE;
    Sm4Key k;

    sm4_enter_key(tables, &k, key);
    for (; size - done >= batch; done += batch)
        run_groups(aes, tables, &k, out + done, in + done, GROUPS);
    for (size_t step; done < size; done += step) {
        uint8_t rest[GROUP_SIZE] = {0};

        step = size - done < sizeof rest ? size - done : sizeof rest;
        memcpy(rest, in + done, step);
        run_groups(aes, tables, &k, rest, rest, 1);
        memcpy(out + done, rest, step);
        explicit_bzero(rest, sizeof rest);
    }
    explicit_bzero(&k, sizeof k);
}

VECTOR_VAES static void run_blocks_vaes(const Sm4Key *key, uint8_t *out, const uint8_t *in, size_t size)
{
    run_blocks(aes_whole, key, out, in, size);
}

VECTOR_AVX2 void sm4_run_blocks_avx2(const Sm4Key *key, uint8_t *out, const uint8_t *in, size_t count)
{
    if (cpu_has(CPU_VAES))
        run_blocks_vaes(key, out, in, count * SM4_BLOCK_SIZE);
    else
        run_blocks(aes_by_halves, key, out, in, count * SM4_BLOCK_SIZE);
}

#endif
