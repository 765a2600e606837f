/* belt on eight blocks to a register, with an S-box of five byte shuffles.
 *
 * The S-box is exponential: H(11 + i) is a linear image of a^i, where a generates GF(256), except that
 * H(11 + 255) = 0. With i = 17q + r that power is g^q a^r, where g = a^17 generates the subfield GF(16). Over
 * the subfield a^r has two coordinates, and multiplying them by g^q adds q to their logarithms. So
 *
 *     H(11 + i) = power[0][(q + log[0][r]) mod 15] ^ power[1][(q + log[1][r]) mod 15].
 *
 * A shuffle has 16 entries for the 17 values of r, and gives 0 for r = 16: the basis is 1 and a^16 + 1, in
 * which both logarithms of a^16 are 0. */
#include "crypto/bign/belt_kernels.h"

#if defined(__x86_64__)

#include "crypto/vector.h"

#include <pthread.h>

#define INLINE VECTOR_AVX2 __attribute__((always_inline)) static inline
#define EACH(n) _Pragma("GCC unroll 4") for (size_t n = 0; n < groups; n++)

enum {
    FIRST_POWER = 11,
    LOG_OF_ZERO = 0xc0, /* keeps its top bit through the sum, so that the next shuffle gives 0 */
    GROUP_SIZE = 8 * BELT_BLOCK_SIZE,
    GROUPS = 4, /* in flight, to hide the S-box's latency */
};

static struct {
    uint8_t remainder[16], log[2][16], power[2][16];
} tables;

static uint8_t image_of_power(unsigned i)
{
    return belt_sbox[(FIRST_POWER + i % 255) % 256];
}

static void make_tables(void)
{
    for (unsigned q = 0; q < 16; q++)
        tables.remainder[q] = (uint8_t)(0x70 - 17 * q); /* only r = 16 reaches the top bit */
    for (unsigned q = 0; q < 15; q++) {
        tables.power[0][q] = image_of_power(17 * q);
        tables.power[1][q] = image_of_power(17 * q + 16) ^ image_of_power(17 * q);
    }
    for (unsigned r = 0; r < 16; r++)
        for (unsigned u = 0; u < 16; u++)
            for (unsigned v = 0; v < 16; v++)
                if ((tables.power[0][u] ^ tables.power[1][v]) == image_of_power(r)) {
                    tables.log[0][r] = u < 15 ? u : LOG_OF_ZERO;
                    tables.log[1][r] = v < 15 ? v : LOG_OF_ZERO;
                }
    /* As good as 0, but i = 255, whose q alone is 15, now reaches power[0][15] = 0. */
    tables.log[0][0] = 15;
}

INLINE __m256i look_up(const uint8_t table[16], __m256i index)
{
    return _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i *)table)), index);
}

INLINE __m256i coordinate(int which, __m256i q, __m256i r)
{
    __m256i sum = _mm256_add_epi8(q, look_up(tables.log[which], r));

    return look_up(tables.power[which], _mm256_min_epu8(sum, _mm256_sub_epi8(sum, _mm256_set1_epi8(15))));
}

/* G_count(word + key) */
INLINE __m256i g(__m256i word, uint32_t key, int count)
{
    __m256i nibble = _mm256_set1_epi8(15);
    __m256i i =
        _mm256_sub_epi8(_mm256_add_epi32(word, _mm256_set1_epi32((int)key)), _mm256_set1_epi8(FIRST_POWER));
    __m256i high = _mm256_srli_epi16(i, 4) & nibble;
    __m256i q = _mm256_add_epi8(high, _mm256_cmpgt_epi8(high, i & nibble));
    __m256i r = _mm256_add_epi8(i, look_up(tables.remainder, q));
    __m256i h = coordinate(0, q, r) ^ coordinate(1, q, r);

    return _mm256_slli_epi32(h, count) | _mm256_srli_epi32(h, 32 - count);
}

typedef struct {
    __m256i a, b, c, d;
} Words;

INLINE Words transpose(__m256i a, __m256i b, __m256i c, __m256i d)
{
    __m256i ab_low = _mm256_unpacklo_epi32(a, b), ab_high = _mm256_unpackhi_epi32(a, b);
    __m256i cd_low = _mm256_unpacklo_epi32(c, d), cd_high = _mm256_unpackhi_epi32(c, d);

    return (Words){_mm256_unpacklo_epi64(ab_low, cd_low), _mm256_unpackhi_epi64(ab_low, cd_low),
                   _mm256_unpacklo_epi64(ab_high, cd_high), _mm256_unpackhi_epi64(ab_high, cd_high)};
}

INLINE void encrypt_groups(const uint32_t *k, __m256i_u *out, const __m256i_u *in, size_t groups)
{
    Words w[GROUPS];

    EACH (n)
        w[n] = transpose(in[4 * n], in[4 * n + 1], in[4 * n + 2], in[4 * n + 3]);
    for (unsigned i = 1, at = 0; i <= 8; i++, at += 7) {
        EACH (n)
            w[n].b ^= g(w[n].a, k[at % 8], 5);
        EACH (n)
            w[n].c ^= g(w[n].d, k[(at + 1) % 8], 21);
        EACH (n)
            w[n].a = _mm256_sub_epi32(w[n].a, g(w[n].b, k[(at + 2) % 8], 13));
        EACH (n) {
            __m256i e = g(_mm256_add_epi32(w[n].b, w[n].c), k[(at + 3) % 8], 21) ^ _mm256_set1_epi32((int)i);

            w[n].b = _mm256_add_epi32(w[n].b, e);
            w[n].c = _mm256_sub_epi32(w[n].c, e);
        }
        EACH (n)
            w[n].d = _mm256_add_epi32(w[n].d, g(w[n].c, k[(at + 4) % 8], 13));
        EACH (n)
            w[n].b ^= g(w[n].a, k[(at + 5) % 8], 21);
        EACH (n)
            w[n] = (Words){w[n].b, w[n].d, w[n].a, w[n].c ^ g(w[n].d, k[(at + 6) % 8], 5)};
    }
    EACH (n) {
        Words blocks = transpose(w[n].b, w[n].d, w[n].a, w[n].c);

        out[4 * n] = blocks.a;
        out[4 * n + 1] = blocks.b;
        out[4 * n + 2] = blocks.c;
        out[4 * n + 3] = blocks.d;
    }
}

VECTOR_AVX2 void belt_encrypt_avx2(const BeltKey *key, uint8_t *out, const uint8_t *in, size_t count)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    size_t done = 0, size = count * BELT_BLOCK_SIZE, batch = (size_t)GROUPS * GROUP_SIZE;

    pthread_once(&once, make_tables);
    for (; size - done >= batch; done += batch)
        encrypt_groups(key->word, (__m256i_u *)(out + done), (const __m256i_u *)(in + done), GROUPS);
    for (size_t step; done < size; done += step) {
        uint8_t rest[GROUP_SIZE] = {0};

        step = size - done < sizeof rest ? size - done : sizeof rest;
        memcpy(rest, in + done, step);
        encrypt_groups(key->word, (__m256i_u *)rest, (const __m256i_u *)rest, 1);
        memcpy(out + done, rest, step);
        explicit_bzero(rest, sizeof rest);
    }
}

#endif
