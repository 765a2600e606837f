/* The block cipher Kalyna-256/256 (DSTU 7624), for its modes. The caller wipes the state. */
#pragma once

#include "crypto/dstu/round.h"

#define DSTU_KALYNA_SIZE 32 /* of a key, and of a block */
#define DSTU_KALYNA_COLUMNS 4
#define DSTU_KALYNA_ROUNDS 14

typedef struct {
    uint64_t keys[DSTU_KALYNA_ROUNDS + 1][DSTU_KALYNA_COLUMNS];
    DstuRound *round;
} DstuKalyna;

/* This and encryption run in constant time if `round` does. Decryption never does. */
void dstu_kalyna_set_key(DstuKalyna *cipher, const uint8_t *key, DstuRound *round);

/* Both work in place. */
void dstu_kalyna_encrypt(const DstuKalyna *cipher, uint8_t *block);
void dstu_kalyna_decrypt(const DstuKalyna *cipher, uint8_t *block);
