/* The signature of DSTU 4145-2002. A hash is a little-endian number of any size, and so are r and s. */
#pragma once

#include "crypto/dstu/curve.h"

/* Writes r || s, each of curve->order_bytes. Fails if the nonce e gives a zero where the standard allows
 * none.
 */
__attribute__((warn_unused_result)) bool dstu_sign(const DstuCurve *curve, const EcElement *d,
                                                   const EcElement *e, DerReader hash, uint8_t *signature);

/* The signature is split in half, as producers differ in how far they pad r and s. */
__attribute__((warn_unused_result)) bool dstu_verify(const DstuCurve *curve, const DstuPoint *key,
                                                     DerReader hash, DerReader signature);
