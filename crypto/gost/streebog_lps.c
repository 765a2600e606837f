/* Streebog's compression (RFC 6986 7 and 8) for any processor, in a fast and in a constant-time form. */
#include "crypto/gost/streebog.h"

#include "crypto/ct.h"

#include <openssl/crypto.h>
#include <pthread.h>
#include <string.h>

typedef uint8_t Lanes __attribute__((vector_size(16)));

/* What byte value v of word i adds to its output word. */
static uint64_t table[8][256];

static uint64_t linear(uint64_t word)
{
    uint64_t sum = 0;

    for (int bit = 0; bit < 64; bit++)
        sum ^= gost_streebog_a[63 - bit] & ct_mask_from_bit(word >> bit & 1);
    return sum;
}

/* Compares all 64 bytes with each possible value in turn. */
static void substitute(uint64_t *words)
{
    Lanes in[4], out[4] = {0};

    memcpy(in, words, sizeof in);
    for (int value = 0; value < 256; value++) {
#pragma GCC unroll 4
        for (int i = 0; i < 4; i++)
            out[i] |= (Lanes)(in[i] == (uint8_t)value) & gost_pi[value];
    }
    memcpy(words, out, sizeof out);
}

/* out = LPS(a xor b). `out` may be either operand. */
static void lps_in_constant_time(uint64_t *out, const uint64_t *a, const uint64_t *b)
{
    uint64_t in[8];

    for (int i = 0; i < 8; i++)
        in[i] = a[i] ^ b[i];
    substitute(in);
    for (int column = 0; column < 8; column++) {
        uint64_t word = 0;

        for (int i = 0; i < 8; i++)
            word |= (in[i] >> 8 * column & 0xff) << 8 * i;
        out[column] = linear(word);
    }
    OPENSSL_cleanse(in, sizeof in);
}

void gost_streebog_compress_portable(uint64_t *h, const uint64_t *n, const uint64_t *m)
{
    uint64_t key[8], state[8];

    lps_in_constant_time(key, h, n);
    memcpy(state, m, sizeof state);
    for (int round = 0; round < 12; round++) {
        lps_in_constant_time(state, state, key);
        lps_in_constant_time(key, key, gost_streebog_c[round]);
    }
    for (int i = 0; i < 8; i++)
        h[i] ^= state[i] ^ key[i] ^ m[i];
    OPENSSL_cleanse(key, sizeof key);
    OPENSSL_cleanse(state, sizeof state);
}

typedef uint64_t TwoWords __attribute__((vector_size(16)));

/* The sums are in vector registers, which leaves the general registers free for taking the words apart. The
 * empty asm statements keep the compiler from computing all 64 indexes first, for which it has too few
 * registers. */
static inline __attribute__((always_inline)) void lps_by_table(TwoWords *sum, const uint64_t *in)
{
#pragma GCC unroll 8
    for (int i = 0; i < 8; i++) {
        uint64_t word = in[i];

#pragma GCC unroll 4
        for (int pair = 0; pair < 4; pair++, word >>= 16) {
            __asm__("" : "+r"(word));
            TwoWords entries = {table[i][word & 0xff], table[i][word >> 8 & 0xff]};

            sum[pair] = i == 0 ? entries : sum[pair] ^ entries;
#if defined(__x86_64__)
            __asm__ volatile("" : "+x"(sum[pair]));
#endif
        }
    }
}

static void build_table(void)
{
    for (int i = 0; i < 8; i++)
        for (int value = 0; value < 256; value++)
            table[i][value] = linear((uint64_t)gost_pi[value] << 8 * i);
}

/* Between two applications of LPS, `key` and `state` hold the next one's input. */
void gost_streebog_compress_by_table(uint64_t *h, const uint64_t *n, const uint64_t *m)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    union {
        uint64_t words[8];
        TwoWords pairs[4];
    } key, state;
    TwoWords next_key[4], next_state[4], constant;

    pthread_once(&once, build_table);
    for (int i = 0; i < 8; i++)
        key.words[i] = h[i] ^ n[i];
    memcpy(next_state, m, sizeof next_state);
    for (int round = 0; round <= 12; round++) {
        /* Going through memory is the fastest way from vector registers to general registers. */
        __asm__("" : "+m"(key), "+m"(state));
        lps_by_table(next_key, key.words);
#pragma GCC unroll 4
        for (int i = 0; i < 4; i++) {
            memcpy(&constant, gost_streebog_c[round < 12 ? round : 0] + 2 * i, sizeof constant);
            key.pairs[i] = next_key[i] ^ constant;
        }
        if (round > 0)
            lps_by_table(next_state, state.words);
#pragma GCC unroll 4
        for (int i = 0; i < 4; i++)
            state.pairs[i] = next_state[i] ^ next_key[i];
    }
    for (int i = 0; i < 8; i++)
        h[i] ^= state.words[i] ^ m[i];
    explicit_bzero(&key, sizeof key);
    explicit_bzero(&state, sizeof state);
}
