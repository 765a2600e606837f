/* Streebog's round transformation (RFC 6986 7), in a fast and in a constant-time form. */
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

void gost_lps_constant_time(uint64_t *out, const uint64_t *a, const uint64_t *b)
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

static void lps_by_table(uint64_t *out, const uint64_t *a, const uint64_t *b)
{
    uint64_t sum[8] = {0};

#pragma GCC unroll 8
    for (int i = 0; i < 8; i++) {
        uint64_t word = a[i] ^ b[i];

#pragma GCC unroll 8
        for (int column = 0; column < 8; column++)
            sum[column] ^= table[i][word >> 8 * column & 0xff];
    }
#pragma GCC unroll 8
    for (int column = 0; column < 8; column++)
        out[column] = sum[column];
}

static void build_table(void)
{
    for (int i = 0; i < 8; i++)
        for (int value = 0; value < 256; value++)
            table[i][value] = linear((uint64_t)gost_pi[value] << 8 * i);
}

GostLps *gost_lps_tabulated(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;

    pthread_once(&once, build_table);
    return lps_by_table;
}
