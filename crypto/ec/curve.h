/* Curves y^2 = x^3 + a x + b over a prime field, and their subgroup of prime order q. Scalars are elements of
 * curve->q. Everything takes constant time unless it says otherwise, and a result may share its storage with
 * an operand. */
#pragma once

#include "crypto/ec/field.h"

/* Jacobian coordinates: the point is (x / z^2, y / z^3), or infinity if z is zero. */
typedef struct {
    EcElement x, y, z;
} EcPoint;

typedef struct EcCurve EcCurve;

/* A curve's parameters as its standard prints them, in big-endian hex; p and q have the same number of
 * digits. It must have static storage, because the first thread that uses it stores the computed EcCurve in
 * it, for the life of the process. */
typedef struct {
    const char *p, *a, *b, *q, *x, *y;
    unsigned cofactor;
    EcCurve *_Atomic curve;
    uint64_t *_Atomic base_table;
} EcDomain;

struct EcCurve {
    EcDomain *domain;
    EcField p, q;
    EcElement a, b;
    bool a_is_minus_three;
    EcPoint base;
};

/* NULL if the domain is malformed or memory is short. */
const EcCurve *ec_curve_get(EcDomain *domain);

/* Reads a public x || y, each little-endian. Refuses unreduced coordinates, and a point that is off the curve
 * or outside the subgroup. */
__attribute__((warn_unused_result)) bool ec_point_decode(const EcCurve *curve, EcPoint *out,
                                                         const uint8_t *in);

/* The same for a public x alone. Either of the two points may result. */
__attribute__((warn_unused_result)) bool ec_point_decode_x(const EcCurve *curve, EcPoint *out,
                                                           const uint8_t *in);

/* Writes x || y, each little-endian. Fails for infinity, so it reveals whether the point is infinity. */
__attribute__((warn_unused_result)) bool ec_point_encode(const EcCurve *curve, uint8_t *out,
                                                         const EcPoint *point);

/* The x of a signature's point, as a scalar. This too fails for infinity. */
__attribute__((warn_unused_result)) bool ec_point_x_mod_q(const EcCurve *curve, EcElement *out,
                                                          const EcPoint *point);

/* Whether ec_point_x_mod_q() would give `expected`. It needs no inversion, and is for public values only. */
__attribute__((warn_unused_result)) bool ec_point_has_x_mod_q(const EcCurve *curve, const EcPoint *point,
                                                              const EcElement *expected);

/* The point must be in the subgroup. */
void ec_multiply(const EcCurve *curve, EcPoint *out, const EcElement *scalar, const EcPoint *point);
void ec_multiply_base(const EcCurve *curve, EcPoint *out, const EcElement *scalar);

/* u G + v point, in variable time: for public values only. */
void ec_multiply_public(const EcCurve *curve, EcPoint *out, const EcElement *u, const EcElement *v,
                        const EcPoint *point);
