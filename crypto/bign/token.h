/* bign key transport (STB 34.101.45 7.2). A token is x of k G, and then the key under belt-kwp. `size` is
 * that of the bare key, which both functions refuse outside 16 to BIGN_TOKEN_MAX_KEY_SIZE. */
#pragma once

#include "crypto/bign/belt_kwp.h"
#include "crypto/ec/curve.h"

#define BIGN_TOKEN_MAX_KEY_SIZE 256

__attribute__((warn_unused_result)) bool bign_token_make(const EcCurve *curve, const EcPoint *recipient,
                                                         const EcElement *k, BeltBlock header, uint8_t *token,
                                                         const uint8_t *key, size_t size);
__attribute__((warn_unused_result)) bool bign_token_open(const EcCurve *curve, const EcElement *d,
                                                         BeltBlock header, uint8_t *key, const uint8_t *token,
                                                         size_t size);
