/* The curves y^2 + x y = x^3 + a x^2 + b of DSTU 4145, and their subgroup of prime order n. Scalars are
 * elements of curve->n. Everything takes constant time unless it says otherwise. */
#pragma once

#include "crypto/dstu/field.h"
#include "crypto/ec/field.h"
#include "crypto/provider/key.h"

/* Affine, and never infinity. */
typedef struct {
    DstuElement x, y;
} DstuPoint;

typedef struct DstuBaseRow DstuBaseRow;

typedef struct {
    const DstuField *field;
    unsigned a, cofactor;
    DstuElement b, root_b;
    DstuPoint base;
    _Atomic(DstuBaseRow *) *base_table; /* built on first use, and kept */
    EcField n;
    size_t order_bits, order_bytes;
} DstuCurve;

/* The ten named curves. Each domain is a DstuCurve, once dstu_curves_init() has run. */
extern const ProviderGroup dstu_groups[];
bool dstu_curves_init(void);

/* A compressed point has field->bytes, little-endian. Expanding is for public points, and refuses all that
 * are not of order n. */
void dstu_point_compress(const DstuCurve *curve, uint8_t *out, const DstuPoint *point);
__attribute__((warn_unused_result)) bool dstu_point_expand(const DstuCurve *curve, DstuPoint *out,
                                                           const uint8_t *in);

/* The x of a sum of public points, in variable time. False for infinity. */
__attribute__((warn_unused_result)) bool dstu_point_add_x(const DstuCurve *curve, DstuElement *out,
                                                          const DstuPoint *p, const DstuPoint *q);

/* Fails if the result is infinity, so it reveals whether the scalar is zero. */
__attribute__((warn_unused_result)) bool dstu_multiply(const DstuCurve *curve, DstuPoint *out,
                                                       const EcElement *scalar, const DstuPoint *point);

/* The same for curve->base, and faster. */
__attribute__((warn_unused_result)) bool dstu_multiply_base(const DstuCurve *curve, DstuPoint *out,
                                                            const EcElement *scalar);
