/* GOST 28147 under a DKE (dke.h). The states of its modes, MAC and key wrap begin with this state. It may be
 * copied by assignment. */
#pragma once

#include "crypto/dstu/dke.h"

typedef struct {
    GostSbox dke;
    bool has_dke;
    Gost28147 cipher;
} Dstu28147;

/* Returns the cipher, after setting its S-box pointer to the DKE in this copy of the state. */
Gost28147 *dstu_28147_cipher(Dstu28147 *state);

/* The setting DSTU_PARAM_DKE, for the provider. */
extern const OSSL_PARAM dstu_28147_settings[];
bool dstu_28147_configure(void *state, const OSSL_PARAM *params);
