/* Points in affine coordinates: compression, validation and addition. */
#include "crypto/dstu/curve.h"

static void divide(const DstuField *field, DstuElement *out, const DstuElement *a, const DstuElement *b)
{
    DstuElement inverse;

    dstu_field_invert(field, &inverse, b);
    field->mul(out, a, &inverse);
}

/* Bit 0 of x follows from Tr(x) = a, so it can carry Tr(y / x) instead. */
void dstu_point_compress(const DstuCurve *curve, uint8_t *out, const DstuPoint *point)
{
    DstuElement ratio;

    divide(curve->field, &ratio, &point->y, &point->x);
    dstu_field_write(curve->field, out, &point->x);
    out[0] = (out[0] & 0xfe) | dstu_field_trace(curve->field, &ratio);
}

/* The group is cyclic, so the subgroup is the multiples of the cofactor. A point is a double just if
 * Tr(x) = a, which expanding ensures and which settles cofactor 2. For cofactor 4 its half must be a double
 * too. The square of that half's x is y + x s, where s^2 + s = x, and squaring keeps the trace. */
static bool in_subgroup(const DstuCurve *curve, const DstuPoint *point)
{
    const DstuField *field = curve->field;
    DstuElement half;

    if (curve->cofactor == 2)
        return true;
    dstu_field_half_trace(field, &half, &point->x);
    field->mul(&half, &half, &point->x);
    dstu_field_add(field, &half, &half, &point->y);
    return dstu_field_trace(field, &half) == 0;
}

/* With z = y / x, the curve's equation is z^2 + z = x + a + b / x^2. */
bool dstu_point_expand(const DstuCurve *curve, DstuPoint *out, const uint8_t *in)
{
    const DstuField *field = curve->field;
    DstuElement *x = &out->x, w, z;

    if (in[field->bytes - 1] >> field->m % 8 != 0)
        return false;
    dstu_field_read(field, x, in, field->bytes);
    x->limb[0] ^= dstu_field_trace(field, x) ^ curve->a;
    divide(field, &w, &curve->root_b, x);
    field->square(&w, &w);
    dstu_field_add(field, &w, &w, x);
    w.limb[0] ^= curve->a;
    if (dstu_field_is_zero(field, x) || dstu_field_trace(field, &w) != 0)
        return false;
    dstu_field_half_trace(field, &z, &w);
    z.limb[0] ^= dstu_field_trace(field, &z) ^ (in[0] & 1);
    field->mul(&out->y, &z, x);
    return in_subgroup(curve, out);
}

bool dstu_point_add_x(const DstuCurve *curve, DstuElement *out, const DstuPoint *p, const DstuPoint *q)
{
    const DstuField *field = curve->field;
    DstuElement run, rise, slope;

    dstu_field_add(field, &run, &p->x, &q->x);
    dstu_field_add(field, &rise, &p->y, &q->y);
    if (!dstu_field_is_zero(field, &run)) {
        divide(field, &slope, &rise, &run);
    } else if (dstu_field_is_zero(field, &rise)) {
        divide(field, &slope, &p->y, &p->x);
        dstu_field_add(field, &slope, &slope, &p->x);
    } else {
        return false;
    }
    field->square(out, &slope);
    dstu_field_add(field, out, out, &slope);
    dstu_field_add(field, out, out, &run);
    out->limb[0] ^= curve->a;
    return true;
}
