/* bign signatures (STB 34.101.45 7.1). The hash has the size of a coordinate, and the signature 1.5 times
 * that size. `oid` is the complete DER encoding of the hash function's OID. */
#pragma once

#include "crypto/ec/curve.h"
#include "crypto/provider/der.h"

__attribute__((warn_unused_result)) bool bign_sign(const EcCurve *curve, const EcElement *d,
                                                   const EcElement *k, DerReader oid, const uint8_t *hash,
                                                   uint8_t *signature);
__attribute__((warn_unused_result)) bool bign_verify(const EcCurve *curve, const EcPoint *key, DerReader oid,
                                                     const uint8_t *hash, const uint8_t *signature);
