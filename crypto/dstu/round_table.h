/* The tabulated round, for loops that need it inline. dstu_round_tabulated() must have been called. */
#pragma once

#include "crypto/dstu/round.h"

/* What byte value v of row r adds to its output column. */
extern uint64_t dstu_round_table[8][256];

static inline __attribute__((always_inline)) void dstu_round_look_up(uint64_t *state, size_t columns)
{
    uint64_t sum[DSTU_MAX_COLUMNS];

#pragma GCC unroll 16
    for (size_t column = 0; column < columns; column++) {
        sum[column] = 0;
#pragma GCC unroll 8
        for (size_t row = 0; row < 8; row++)
            sum[column] ^=
                dstu_round_table[row][state[dstu_round_source(column, row, columns)] >> 8 * row & 0xff];
    }
#pragma GCC unroll 16
    for (size_t column = 0; column < columns; column++)
        state[column] = sum[column];
}
