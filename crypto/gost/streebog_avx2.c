/* Streebog's compression by byte shuffles, in constant time.
 *
 * LPS of the key and LPS of the state go side by side. Each half of a register has one word of both, eight
 * bytes and eight, so that all its bytes take the same row of the linear map. */
#include "crypto/gost/streebog.h"

#if defined(__x86_64__)
#include "crypto/gost/pi_avx2.h"

#include <pthread.h>
#include <string.h>

#define INLINE static inline __attribute__((always_inline)) VECTOR_AVX2

/* Word i of the key and of the state are in register i % 4, in its half i / 4. */
typedef struct {
    __m256i v[4];
} Pair;

/* What a nibble of byte i adds to byte j of a word's image under l. */
static uint8_t linear[4][8][2][32] __attribute__((aligned(32)));
static Pair constants[12];

static VECTOR_AVX2 Pair load_pair(const uint64_t *key, const uint64_t *state)
{
    Pair pair;

    for (int i = 0; i < 4; i++)
        pair.v[i] = _mm256_setr_epi64x((long long)key[i], (long long)state[i], (long long)key[i + 4],
                                       (long long)state[i + 4]);
    return pair;
}

static VECTOR_AVX2 void build_tables(void)
{
    static const uint64_t zero[8];

    for (int nibble = 0; nibble < 16; nibble++) {
        for (int value = 0; value < 16; value++) {
            uint64_t image = 0;
            int i = nibble / 2;

            for (int bit = 0; bit < 4; bit++)
                image ^= value >> bit & 1 ? gost_streebog_a[63 - 4 * nibble - bit] : 0;
            for (int j = 0; j < 8; j++)
                linear[i % 4][j][nibble % 2][i / 4 * 16 + value] = image >> 8 * j;
        }
    }
    for (int round = 0; round < 12; round++)
        constants[round] = load_pair(gost_streebog_c[round], zero);
}

/* bytes[j] has byte j of all the words, still in two parts to be added. Makes words of them. */
INLINE void gather_words(Pair *pair, const __m256i *bytes)
{
    __m256i v[4];

#pragma GCC unroll 4
    for (int j = 0; j < 4; j++)
        v[j] = _mm256_blend_epi32(bytes[j], bytes[j + 4], 0xf0)
            ^ _mm256_permute2x128_si256(bytes[j], bytes[j + 4], 0x21);
    __m256i keys[2] = {_mm256_unpacklo_epi8(v[0], v[1]), _mm256_unpacklo_epi8(v[2], v[3])};
    __m256i states[2] = {_mm256_unpackhi_epi8(v[0], v[1]), _mm256_unpackhi_epi8(v[2], v[3])};
    /* Four bytes of words 0 to 3, or 4 to 7: the low ones in the low half. */
    __m256i key_0 = _mm256_unpacklo_epi16(keys[0], keys[1]), key_4 = _mm256_unpackhi_epi16(keys[0], keys[1]);
    __m256i state_0 = _mm256_unpacklo_epi16(states[0], states[1]),
            state_4 = _mm256_unpackhi_epi16(states[0], states[1]);
    __m256i key_low = _mm256_permute2x128_si256(key_0, key_4, 0x20),
            key_high = _mm256_permute2x128_si256(key_0, key_4, 0x31);
    __m256i state_low = _mm256_permute2x128_si256(state_0, state_4, 0x20),
            state_high = _mm256_permute2x128_si256(state_0, state_4, 0x31);

    keys[0] = _mm256_unpacklo_epi32(key_low, key_high);
    keys[1] = _mm256_unpackhi_epi32(key_low, key_high);
    states[0] = _mm256_unpacklo_epi32(state_low, state_high);
    states[1] = _mm256_unpackhi_epi32(state_low, state_high);
#pragma GCC unroll 2
    for (int i = 0; i < 2; i++) {
        pair->v[2 * i] = _mm256_unpacklo_epi64(keys[i], states[i]);
        pair->v[2 * i + 1] = _mm256_unpackhi_epi64(keys[i], states[i]);
    }
}

INLINE __m256i look_up(const uint8_t *rows, __m256i index)
{
    return _mm256_shuffle_epi8(_mm256_load_si256((const void *)rows), index);
}

static VECTOR_AVX2 void lps(const GostPiRows *pi, Pair *pair)
{
    const __m256i nibble = _mm256_set1_epi8(15);
    __m256i bytes[8] = {0};

#pragma GCC unroll 4
    for (int i = 0; i < 4; i++)
        pair->v[i] = gost_pi_avx2(pi, pair->v[i]);
    for (int i = 0; i < 4; i++) {
        __m256i low = pair->v[i] & nibble, high = _mm256_srli_epi16(pair->v[i], 4) & nibble;

#pragma GCC unroll 8
        for (int j = 0; j < 8; j++)
            bytes[j] ^= look_up(linear[i][j][0], low) ^ look_up(linear[i][j][1], high);
    }
    gather_words(pair, bytes);
}

VECTOR_AVX2 void gost_streebog_compress_avx2(uint64_t *h, const uint64_t *n, const uint64_t *m)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    const GostPiRows *pi = gost_pi_rows();
    Pair pair = load_pair(h, m), start = load_pair(n, m);

    pthread_once(&once, build_tables);
    for (int i = 0; i < 4; i++)
        pair.v[i] ^= start.v[i];
    lps(pi, &pair);
    for (int i = 0; i < 4; i++)
        pair.v[i] = _mm256_blend_epi32(pair.v[i], start.v[i], 0xcc);
    for (int round = 0; round < 12; round++) {
#pragma GCC unroll 4
        for (int i = 0; i < 4; i++)
            pair.v[i] ^= _mm256_slli_si256(pair.v[i], 8) ^ constants[round].v[i];
        lps(pi, &pair);
    }
    for (int i = 0; i < 8; i++)
        h[i] ^= (uint64_t)(pair.v[i % 4][i / 4 * 2] ^ pair.v[i % 4][i / 4 * 2 + 1]) ^ m[i];
    explicit_bzero(&pair, sizeof pair);
    explicit_bzero(&start, sizeof start);
}
#endif
