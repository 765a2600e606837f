/* Points of order n in the lambda coordinates of Oliveira, López, Aranha and Rodríguez-Henríquez (CHES 2013),
 * which make adding cheap. A point's lambda is x + y / x, and its negative's is that plus 1. */
#pragma once

#include "crypto/dstu/curve.h"

typedef struct {
    DstuElement x, lambda;
} DstuLambdaAffine;

/* Projective: both coordinates are divided by z, which is 0 for infinity. The scratch space is part of the
 * struct so that it has to be wiped only once. */
typedef struct {
    DstuElement x, lambda, z;
    DstuElement scratch[4];
} DstuLambda;

void dstu_lambda_from_affine(DstuLambda *out, const DstuLambdaAffine *point);
void dstu_lambda_from_point(const DstuField *field, DstuLambda *out, const DstuPoint *point);

/* Infinity gives zeros. */
void dstu_lambda_to_point(const DstuField *field, DstuPoint *out, DstuLambda *point);

void dstu_lambda_double(const DstuCurve *curve, DstuLambda *point);

/* `sum` must not come in as infinity. If it equals `point`, its x, lambda and z all become 0. */
void dstu_lambda_add(const DstuField *field, DstuLambda *sum, const DstuLambdaAffine *point);

/* Makes each z 1, with one inversion for all. None may be infinity. */
void dstu_lambda_normalize(const DstuField *field, DstuLambda *points, size_t count);
