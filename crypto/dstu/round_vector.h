/* The round in vector registers, and the loops around it. None of them indexes memory by the state. */
#pragma once

#include "crypto/dstu/kalyna.h"

#define DSTU_KALYNA_BATCH 4

/* Takes `count` blocks into Kupyna's chaining value. */
typedef void DstuCompress(uint64_t *h, const uint8_t *blocks, size_t count);

typedef struct {
    DstuRound *round;                                           /* of 4 or 8 columns */
    DstuCompress *compress;                                     /* of 8 columns */
    void (*encrypt)(const DstuKalyna *cipher, uint8_t *blocks); /* DSTU_KALYNA_BATCH of them, in place */
} DstuVector;

/* Those of the current level (crypto/cpu.h), or NULL at the portable one. */
const DstuVector *dstu_vector(void);

/* Only on x86-64. Each builds its constants on first use. */
const DstuVector *dstu_vector_avx2(void);
const DstuVector *dstu_vector_avx512(void);
