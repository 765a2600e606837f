/* The group law, in Jacobian coordinates. */
#include "crypto/ec/point.h"

static void tangent_rise(const EcCurve *curve, EcElement *out, const EcPoint *point, const EcElement *zz)
{
    const EcField *p = &curve->p;
    EcElement sum, t;

    if (curve->a_is_minus_three) {
        ec_field_sub(p, out, &point->x, zz);
        ec_field_add(p, &t, &point->x, zz);
        ec_field_mul(p, out, out, &t);
        ec_field_halve(p, &t, out);
    } else {
        ec_field_square(p, out, &point->x);
        ec_field_square(p, &t, zz);
        ec_field_mul(p, &t, &t, &curve->a);
        ec_field_add(p, &sum, &t, out);
        ec_field_halve(p, &t, &sum);
    }
    ec_field_add(p, out, out, &t);
}

/* The slope is rise / (y z), where rise = (3 x^2 + a z^4) / 2. */
void ec_point_double(const EcCurve *curve, EcPoint *out, const EcPoint *point)
{
    const EcField *p = &curve->p;
    EcElement zz, yy, xyy, rise;

    ec_field_square(p, &zz, &point->z);
    ec_field_square(p, &yy, &point->y);
    tangent_rise(curve, &rise, point, &zz);
    ec_field_mul(p, &xyy, &point->x, &yy);
    ec_field_mul(p, &out->z, &point->y, &point->z);
    ec_field_square(p, &out->x, &rise);
    ec_field_add(p, &zz, &xyy, &xyy);
    ec_field_square(p, &yy, &yy);
    ec_field_sub(p, &out->x, &out->x, &zz);
    ec_field_sub(p, &xyy, &xyy, &out->x);
    ec_field_mul(p, &out->y, &rise, &xyy);
    ec_field_sub(p, &out->y, &out->y, &yy);
}

/* The point's x and y over a z that is `factor` times its own. */
static void rescale(const EcField *p, EcElement *x, EcElement *y, const EcPoint *point,
                    const EcElement *factor)
{
    EcElement square;

    ec_field_square(p, &square, factor);
    ec_field_mul(p, y, &point->y, factor);
    ec_field_mul(p, x, &point->x, &square);
    ec_field_mul(p, y, y, &square);
}

/* The sum of finite points, in storage of its own. Returns a mask that is set if they are equal, in which
 * case the sum is wrong. */
static uint64_t chord(const EcField *p, EcPoint *out, const EcPoint *a, const EcPoint *b, EcShape shape)
{
    const EcPoint *first = a;
    EcElement run, rise, square, cube, t;
    EcPoint scaled;

    rescale(p, &run, &rise, b, &a->z);
    if (shape == EC_JACOBIAN) {
        rescale(p, &scaled.x, &scaled.y, a, &b->z);
        ec_field_mul(p, &scaled.z, &a->z, &b->z);
        first = &scaled;
    }
    ec_field_sub(p, &run, &run, &first->x);
    ec_field_sub(p, &rise, &rise, &first->y);
    ec_field_square(p, &square, &run);
    ec_field_square(p, &out->x, &rise);
    ec_field_mul(p, &cube, &square, &run);
    ec_field_mul(p, &square, &square, &first->x);
    ec_field_sub(p, &out->x, &out->x, &cube);
    ec_field_add(p, &t, &square, &square);
    ec_field_mul(p, &cube, &cube, &first->y);
    ec_field_sub(p, &out->x, &out->x, &t);
    ec_field_sub(p, &square, &square, &out->x);
    ec_field_mul(p, &out->y, &square, &rise);
    ec_field_mul(p, &out->z, &first->z, &run);
    ec_field_sub(p, &out->y, &out->y, &cube);
    return ec_field_is_zero(p, &run) & ec_field_is_zero(p, &rise);
}

static void copy_if(const EcField *p, EcPoint *out, const EcPoint *point, uint64_t mask)
{
    ec_field_copy_if(p, &out->x, &point->x, mask);
    ec_field_copy_if(p, &out->y, &point->y, mask);
    ec_field_copy_if(p, &out->z, &point->z, mask);
}

void ec_point_add(const EcCurve *curve, EcPoint *sum, const EcPoint *term, EcShape shape, bool may_be_equal)
{
    const EcField *p = &curve->p;
    EcPoint result, twice;
    uint64_t equal = chord(p, &result, sum, term, shape);

    if (may_be_equal) {
        ec_point_double(curve, &twice, sum);
        copy_if(p, &result, &twice, equal);
    }
    copy_if(p, &result, term, ec_field_is_zero(p, &sum->z));
    copy_if(p, sum, &result, ~ec_field_is_zero(p, &term->z));
}

void ec_point_add_public(const EcCurve *curve, EcPoint *sum, const EcPoint *term, EcShape shape)
{
    const EcField *p = &curve->p;
    EcPoint result;

    if (ec_field_is_zero(p, &term->z))
        return;
    if (ec_field_is_zero(p, &sum->z))
        *sum = *term;
    else if (chord(p, &result, sum, term, shape))
        ec_point_double(curve, sum, sum);
    else
        *sum = result;
}

void ec_point_rescale(const EcCurve *curve, EcPoint *point, const EcElement *inverse_z)
{
    rescale(&curve->p, &point->x, &point->y, point, inverse_z);
    point->z = curve->p.one;
}
