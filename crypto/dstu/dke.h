/* The DKE: an S-box of GOST 28147 as Ukrainian keys and parameters carry it. It has rows K1 to K8, eight
 * bytes each, high nibble first. */
#pragma once

#include "crypto/dstu/dstu.h"
#include "crypto/gost/gost28147.h"

/* DKE no. 1, the default. */
extern const GostSbox dstu_dke_default;

void dstu_dke_read(GostSbox *sbox, const uint8_t dke[DSTU_DKE_SIZE]);
void dstu_dke_write(uint8_t dke[DSTU_DKE_SIZE], const GostSbox *sbox);
