/* Streebog's compression (RFC 6986 7 and 8) for any processor, in a fast and in a constant-time form. */
#include "crypto/gost/streebog.h"

#include "crypto/ct.h"

#include <endian.h>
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

typedef union {
    uint64_t words[8];
    uint32_t halves[8][2];
} Vector;

/* Loading the words by halves shares the work of taking them apart between the processor's units. The empty
 * statement keeps the compiler from gathering all 64 look-ups first, for which it has no registers. */
static inline __attribute__((always_inline)) void lps_by_table(uint64_t *sum, const Vector *in)
{
#pragma GCC unroll 8
    for (int i = 0; i < 8; i++) {
#pragma GCC unroll 2
        for (int half = 0; half < 2; half++) {
            uint64_t bytes = in->halves[i][half ^ (BYTE_ORDER == BIG_ENDIAN)];

#pragma GCC unroll 4
            for (int k = 0; k < 4; k++) {
                int column = 4 * half + k;

                if (k == 2) {
                    bytes >>= 16;
                    __asm__("" : "+r"(bytes));
                }
                uint64_t entry = table[i][k == 3 ? bytes >> 8 : bytes >> 8 * (k % 2) & 0xff];
                sum[column] = i == 0 ? entry : sum[column] ^ entry;
                __asm__ volatile("" : "+r"(sum[column]));
            }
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
    struct {
        Vector key, state;
        uint64_t result[8];
    } work;
    uint64_t sum[8];

    pthread_once(&once, build_table);
    for (int i = 0; i < 8; i++) {
        work.key.words[i] = h[i] ^ n[i];
        work.result[i] = m[i];
    }
    for (int round = 0;; round++) {
        __asm__("" : "+m"(work));
        lps_by_table(sum, &work.key);
#pragma GCC unroll 8
        for (int i = 0; i < 8; i++) {
            work.state.words[i] = sum[i] ^ work.result[i];
            work.key.words[i] = sum[i] ^ gost_streebog_c[round % 12][i];
        }
        if (round == 12)
            break;
        __asm__("" : "+m"(work));
        lps_by_table(sum, &work.state);
#pragma GCC unroll 8
        for (int i = 0; i < 8; i++)
            work.result[i] = sum[i];
    }
    for (int i = 0; i < 8; i++)
        h[i] ^= work.state.words[i] ^ m[i];
    explicit_bzero(&work, sizeof work);
}
