/* The round that Kupyna (DSTU 7564) and Kalyna (DSTU 7624) share: substitute bytes, shift rows, mix columns.
 * A state has 4, 8 or 16 columns. A column is a word, with row 0 in its lowest byte. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#define DSTU_MAX_COLUMNS 16

typedef void DstuRound(uint64_t *state, size_t columns);

DstuRound dstu_round_constant_time;

/* The fast form, which indexes memory by the state. This builds its tables on first use. */
DstuRound *dstu_round_tabulated(void);

/* Undoes a round. It indexes memory by the state. */
DstuRound dstu_round_inverse;

/* The column from which a row's byte is shifted into `column`. */
static inline size_t dstu_round_source(size_t column, size_t row, size_t columns)
{
    size_t shift = columns == 4 ? row / 2 : columns == 16 && row == 7 ? 11 : row;

    return (column - shift) & (columns - 1);
}

/* Multiplies each byte by x, modulo x^8 + x^4 + x^3 + x^2 + 1. */
static inline uint64_t dstu_round_twice(uint64_t column)
{
    uint64_t carries = column & 0x8080808080808080;

    return (column ^ carries) << 1 ^ (carries >> 7) * 0x1d;
}

/* Row r is substituted by box r mod 4. */
extern const uint8_t dstu_pi[4][256];

#define DSTU_KUPYNA_ROUNDS 10 /* with 8 columns */

/* What Kupyna's T-xor and T-plus put into a column before a round. */
static inline uint64_t dstu_kupyna_xor_constant(uint64_t column, uint64_t round)
{
    return column << 4 ^ round;
}

static inline uint64_t dstu_kupyna_add_constant(uint64_t column, uint64_t round, uint64_t columns)
{
    return 0x00f0f0f0f0f0f0f3 | ((columns - 1 - column) << 4 ^ round) << 56;
}
