/* The tabulated round, for loops that need it inline. dstu_round_tabulated() must have been called. */
#pragma once

#include "crypto/dstu/round.h"

/* What byte value v of row r adds to its output column. */
extern uint64_t dstu_round_table[8][256];

/* The column into which a row's byte is shifted from `column`. */
static inline size_t dstu_round_target(size_t column, size_t row, size_t columns)
{
    return (2 * column - dstu_round_source(column, row, columns)) & (columns - 1);
}

/* Each column is taken apart two bytes at a time. If the compiler could reorder this, it would extract all
 * the bytes first, and run out of registers. */
static inline __attribute__((always_inline)) void dstu_round_look_up(uint64_t *state, size_t columns)
{
    uint64_t sums[DSTU_MAX_COLUMNS] = {0};

#pragma GCC unroll 16
    for (size_t column = 0; column < columns; column++) {
        uint64_t word = state[column];

#pragma GCC unroll 4
        for (size_t row = 0; row < 8; row += 2) {
            uint64_t *even = &sums[dstu_round_target(column, row, columns)];
            uint64_t *odd = &sums[dstu_round_target(column, row + 1, columns)];

            *even ^= dstu_round_table[row][word & 0xff];
            __asm__("" : "+r"(*even));
            *odd ^= dstu_round_table[row + 1][word >> 8 & 0xff];
            __asm__("" : "+r"(*odd));
            word >>= 16;
            __asm__("" : "+r"(word));
        }
    }
#pragma GCC unroll 16
    for (size_t column = 0; column < columns; column++)
        state[column] = sums[column];
}
