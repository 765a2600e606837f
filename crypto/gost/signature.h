/* GOST R 34.10-2012 (RFC 7091 6) on any curve. A hash is a little-endian number as wide as the curve, and a
 * signature is s || r, each big-endian. */
#pragma once

#include "crypto/ec/curve.h"

/* Signs under the key d with the nonce k, which must be secret, uniform and fresh. False if r or s is zero.
 */
__attribute__((warn_unused_result)) bool gost_sign(const EcCurve *curve, const EcElement *d,
                                                   const EcElement *k, const uint8_t *hash,
                                                   uint8_t *signature);

__attribute__((warn_unused_result)) bool gost_verify(const EcCurve *curve, const EcPoint *key,
                                                     const uint8_t *hash, const uint8_t *signature);
