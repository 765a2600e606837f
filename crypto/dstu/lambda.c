#include "crypto/dstu/lambda.h"

void dstu_lambda_from_affine(DstuLambda *out, const DstuLambdaAffine *point)
{
    out->x = point->x;
    out->lambda = point->lambda;
    out->z = (DstuElement){{1}};
}

/* With z = x, the projective coordinates are x^2 and x^2 + y. */
void dstu_lambda_from_point(const DstuField *field, DstuLambda *out, const DstuPoint *point)
{
    out->z = point->x;
    field->square(&out->x, &point->x);
    dstu_field_add(field, &out->lambda, &out->x, &point->y);
}

void dstu_lambda_to_point(const DstuField *field, DstuPoint *out, DstuLambda *point)
{
    DstuElement *inverse = point->scratch;

    dstu_field_invert(field, inverse, &point->z);
    field->mul(&out->x, &point->x, inverse);
    field->mul(&out->y, &point->lambda, inverse);
    dstu_field_add(field, &out->y, &out->y, &out->x);
    field->mul(&out->y, &out->y, &out->x);
}

/* With T = L^2 + L Z + a Z^2: X' = T^2, Z' = T Z^2, and L' = (X Z)^2 + X' + T L Z + Z'. */
void dstu_lambda_double(const DstuCurve *curve, DstuLambda *point)
{
    const DstuField *field = curve->field;
    DstuElement *t = point->scratch, *lz = t + 1, *zz = t + 2, *xz = t + 3;

    field->square(t, &point->lambda);
    field->mul(lz, &point->lambda, &point->z);
    field->square(zz, &point->z);
    field->mul(xz, &point->x, &point->z);
    dstu_field_add(field, t, t, lz);
    if (curve->a)
        dstu_field_add(field, t, t, zz);
    field->square(&point->lambda, xz);
    field->square(&point->x, t);
    field->mul(&point->z, t, zz);
    field->mul(lz, lz, t);
    dstu_field_add(field, &point->lambda, &point->lambda, &point->x);
    dstu_field_add(field, &point->lambda, &point->lambda, &point->z);
    dstu_field_add(field, &point->lambda, &point->lambda, lz);
}

/* With U = x Z, A = L + lambda Z and B = (X + U)^2: X' = A X A U, Z' = A B Z, and
 * L' = (A U + B)^2 + A B (L + Z). */
void dstu_lambda_add(const DstuField *field, DstuLambda *sum, const DstuLambdaAffine *point)
{
    DstuElement *u = sum->scratch, *a = u + 1, *b = u + 2, *ab = u + 3;

    field->mul(u, &point->x, &sum->z);
    field->mul(a, &point->lambda, &sum->z);
    dstu_field_add(field, b, u, &sum->x);
    field->square(b, b);
    dstu_field_add(field, a, a, &sum->lambda);
    dstu_field_add(field, &sum->lambda, &sum->lambda, &sum->z);
    field->mul(u, u, a);
    field->mul(ab, a, b);
    field->mul(&sum->x, &sum->x, a);
    dstu_field_add(field, b, b, u);
    field->mul(&sum->z, &sum->z, ab);
    field->mul(&sum->lambda, &sum->lambda, ab);
    field->square(b, b);
    field->mul(&sum->x, &sum->x, u);
    dstu_field_add(field, &sum->lambda, &sum->lambda, b);
}

/* Montgomery's trick. A point's scratch space holds the product of the z of all points before it. */
void dstu_lambda_normalize(const DstuField *field, DstuLambda *points, size_t count)
{
    DstuElement product = {{1}}, inverse;

    for (size_t i = 0; i < count; i++) {
        points[i].scratch[0] = product;
        field->mul(&product, &product, &points[i].z);
    }
    dstu_field_invert(field, &product, &product);
    for (size_t i = count; i-- > 0;) {
        field->mul(&inverse, &product, &points[i].scratch[0]);
        field->mul(&product, &product, &points[i].z);
        field->mul(&points[i].x, &points[i].x, &inverse);
        field->mul(&points[i].lambda, &points[i].lambda, &inverse);
        points[i].z = (DstuElement){{1}};
    }
}
