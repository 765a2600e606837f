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

/* Row r is substituted by box r mod 4. */
extern const uint8_t dstu_pi[4][256];
