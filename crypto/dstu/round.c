#include "crypto/cpu.h"
#include "crypto/dstu/round_table.h"
#include "crypto/dstu/round_vector.h"

#include <openssl/crypto.h>
#include <pthread.h>
#include <string.h>

typedef uint8_t Lanes __attribute__((vector_size(16)));
typedef uint32_t Quads __attribute__((vector_size(16)));

/* The first rows of the circulant MDS matrix and of its inverse. */
static const uint8_t mds[8] = {0x01, 0x01, 0x05, 0x01, 0x08, 0x06, 0x07, 0x04};
static const uint8_t mds_inverse[8] = {0xad, 0x95, 0x76, 0xa8, 0x2f, 0x49, 0xd7, 0xca};

uint64_t dstu_round_table[8][256];
static uint64_t unmixed[256]; /* what a byte of row 0 adds to its column when mixing is undone */
static uint8_t pi_inverse[4][256];

static uint64_t mix(uint64_t column, const uint8_t *matrix)
{
    uint64_t sum = 0;

    for (int k = 0; k < 8; k++, column = column >> 8 | column << 56) {
        uint64_t term = column;

        for (unsigned factor = matrix[k]; factor != 0; factor >>= 1, term = dstu_round_twice(term))
            if (factor & 1)
                sum ^= term;
    }
    return sum;
}

/* Compares four columns with each possible value in turn. */
static void substitute(uint64_t *words)
{
    Lanes in[2], out[2] = {0};

    memcpy(in, words, sizeof in);
    for (int value = 0; value < 256; value++) {
        uint32_t images = dstu_pi[0][value] | dstu_pi[1][value] << 8 | dstu_pi[2][value] << 16
            | (uint32_t)dstu_pi[3][value] << 24;

        for (int i = 0; i < 2; i++)
            out[i] |= (Lanes)(in[i] == (uint8_t)value) & (Lanes)((Quads){0} + images);
    }
    memcpy(words, out, sizeof out);
}

static void round_by_comparing(uint64_t *state, size_t columns)
{
    uint64_t shifted[DSTU_MAX_COLUMNS] = {0};

    for (size_t column = 0; column < columns; column++)
        for (size_t row = 0; row < 8; row++)
            shifted[column] |= state[dstu_round_source(column, row, columns)] & (uint64_t)0xff << 8 * row;
    for (size_t column = 0; column < columns; column += 4)
        substitute(shifted + column);
    for (size_t column = 0; column < columns; column++)
        state[column] = mix(shifted[column], mds);
    OPENSSL_cleanse(shifted, sizeof shifted);
}

const DstuVector *dstu_vector(void)
{
#if defined(__x86_64__)
    if (cpu_level() >= CPU_AVX512)
        return dstu_vector_avx512();
    if (cpu_level() >= CPU_AVX2)
        return dstu_vector_avx2();
#endif
    return NULL;
}

void dstu_round_constant_time(uint64_t *state, size_t columns)
{
    const DstuVector *vector = columns <= 8 ? dstu_vector() : NULL;

    (vector ? vector->round : round_by_comparing)(state, columns);
}

/* Each width is unrolled by itself. */
static void round_by_table(uint64_t *state, size_t columns)
{
    if (columns == 4)
        dstu_round_look_up(state, 4);
    else if (columns == 8)
        dstu_round_look_up(state, 8);
    else
        dstu_round_look_up(state, 16);
}

static void build_tables(void)
{
    for (int row = 0; row < 8; row++) {
        for (int value = 0; value < 256; value++) {
            dstu_round_table[row][value] = mix((uint64_t)dstu_pi[row % 4][value] << 8 * row, mds);
            pi_inverse[row % 4][dstu_pi[row % 4][value]] = value;
        }
    }
    for (int value = 0; value < 256; value++)
        unmixed[value] = mix(value, mds_inverse);
}

static void ensure_tables(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;

    pthread_once(&once, build_tables);
}

DstuRound *dstu_round_tabulated(void)
{
    ensure_tables();
    return round_by_table;
}

void dstu_round_inverse(uint64_t *state, size_t columns)
{
    uint64_t out[DSTU_MAX_COLUMNS] = {0};

    ensure_tables();
    for (size_t column = 0; column < columns; column++) {
        uint64_t word = 0;

        for (size_t row = 8; row-- > 0;)
            word = (word << 8 | word >> 56) ^ unmixed[state[column] >> 8 * row & 0xff];
        for (size_t row = 0; row < 8; row++)
            out[dstu_round_source(column, row, columns)] |=
                (uint64_t)pi_inverse[row % 4][word >> 8 * row & 0xff] << 8 * row;
    }
    memcpy(state, out, columns * sizeof *out);
    OPENSSL_cleanse(out, sizeof out);
}
