/* The group law. */
#include "crypto/ec/curve.h"

static void triple(const EcField *p, EcElement *out, const EcElement *value)
{
    EcElement twice;

    ec_field_add(p, &twice, value, value);
    ec_field_add(p, out, &twice, value);
}

static void times_a(const EcCurve *curve, EcElement *out, const EcElement *value)
{
    if (curve->a_is_minus_three) {
        triple(&curve->p, out, value);
        ec_field_negate(&curve->p, out, out);
    } else {
        ec_field_mul(&curve->p, out, value, &curve->a);
    }
}

/* u1 v2 + u2 v1 in one multiplication, given uu = u1 u2 and vv = v1 v2. */
static void cross(const EcField *p, EcElement *out, const EcElement *u1, const EcElement *v1,
                  const EcElement *u2, const EcElement *v2, const EcElement *uu, const EcElement *vv)
{
    EcElement second;

    ec_field_add(p, out, u1, v1);
    ec_field_add(p, &second, u2, v2);
    ec_field_mul(p, out, out, &second);
    ec_field_sub(p, out, out, uu);
    ec_field_sub(p, out, out, vv);
}

/* The complete law of Renes, Costello and Batina. */
void ec_point_add(const EcCurve *curve, EcPoint *out, const EcPoint *a, const EcPoint *b)
{
    const EcField *p = &curve->p;
    EcElement xx, yy, zz, xy, xz, yz, minus, plus, u, v, t;

    ec_field_mul(p, &xx, &a->x, &b->x);
    ec_field_mul(p, &yy, &a->y, &b->y);
    ec_field_mul(p, &zz, &a->z, &b->z);
    cross(p, &xy, &a->x, &a->y, &b->x, &b->y, &xx, &yy);
    cross(p, &xz, &a->x, &a->z, &b->x, &b->z, &xx, &zz);
    cross(p, &yz, &a->y, &a->z, &b->y, &b->z, &yy, &zz);

    /* minus, plus = yy -+ (a xz + 3b zz) */
    times_a(curve, &u, &xz);
    ec_field_mul(p, &t, &curve->three_b, &zz);
    ec_field_add(p, &t, &t, &u);
    ec_field_sub(p, &minus, &yy, &t);
    ec_field_add(p, &plus, &yy, &t);

    /* u = a (xx - a zz) + 3b xz, v = 3 xx + a zz */
    times_a(curve, &zz, &zz);
    ec_field_sub(p, &u, &xx, &zz);
    times_a(curve, &u, &u);
    ec_field_mul(p, &t, &curve->three_b, &xz);
    ec_field_add(p, &u, &u, &t);
    triple(p, &v, &xx);
    ec_field_add(p, &v, &v, &zz);

    ec_field_mul(p, &out->x, &xy, &minus);
    ec_field_mul(p, &t, &yz, &u);
    ec_field_sub(p, &out->x, &out->x, &t);
    ec_field_mul(p, &out->y, &plus, &minus);
    ec_field_mul(p, &t, &v, &u);
    ec_field_add(p, &out->y, &out->y, &t);
    ec_field_mul(p, &out->z, &yz, &plus);
    ec_field_mul(p, &t, &xy, &v);
    ec_field_add(p, &out->z, &out->z, &t);
}

/* 3 x^2 + a z^2 */
static void tangent_rise(const EcCurve *curve, EcElement *out, const EcPoint *point)
{
    const EcField *p = &curve->p;
    EcElement t;

    if (curve->a_is_minus_three) {
        ec_field_sub(p, out, &point->x, &point->z);
        ec_field_add(p, &t, &point->x, &point->z);
        ec_field_mul(p, out, out, &t);
        triple(p, out, out);
    } else {
        ec_field_mul(p, out, &point->x, &point->x);
        triple(p, out, out);
        ec_field_mul(p, &t, &point->z, &point->z);
        times_a(curve, &t, &t);
        ec_field_add(p, out, out, &t);
    }
}

/* The tangent rule, with slope rise / run. Its one exception is z = 0, where the operand is the answer. */
void ec_point_double(const EcCurve *curve, EcPoint *out, const EcPoint *point)
{
    const EcField *p = &curve->p;
    EcElement rise, run, r, b, h;
    EcPoint twice;

    tangent_rise(curve, &rise, point);
    ec_field_mul(p, &run, &point->y, &point->z);
    ec_field_add(p, &run, &run, &run);

    /* r = y run, b = 2 x r, h = rise^2 - 2 b */
    ec_field_mul(p, &r, &point->y, &run);
    ec_field_mul(p, &b, &point->x, &r);
    ec_field_add(p, &b, &b, &b);
    ec_field_mul(p, &h, &rise, &rise);
    ec_field_sub(p, &h, &h, &b);
    ec_field_sub(p, &h, &h, &b);

    /* (h run : rise (b - h) - 2 r^2 : run^3) */
    ec_field_mul(p, &twice.x, &h, &run);
    ec_field_sub(p, &b, &b, &h);
    ec_field_mul(p, &twice.y, &rise, &b);
    ec_field_mul(p, &r, &r, &r);
    ec_field_sub(p, &twice.y, &twice.y, &r);
    ec_field_sub(p, &twice.y, &twice.y, &r);
    ec_field_mul(p, &twice.z, &run, &run);
    ec_field_mul(p, &twice.z, &twice.z, &run);

    ec_point_copy_if(curve, &twice, point, ec_field_is_zero(p, &point->z));
    *out = twice;
}
