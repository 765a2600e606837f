/* Setting a curve up, and moving its points to and from bytes. */
#include "crypto/ec/curve.h"

#include "crypto/ct.h"

#include <openssl/crypto.h>
#include <stdatomic.h>

static bool curve_init(EcCurve *curve, EcDomain *domain)
{
    const EcField *p = &curve->p;
    EcElement sum;

    if (!ec_field_init(&curve->p, domain->p) || !ec_field_init(&curve->q, domain->q)
        || p->limbs != curve->q.limbs || !ec_field_from_hex(p, &curve->a, domain->a)
        || !ec_field_from_hex(p, &curve->b, domain->b) || !ec_field_from_hex(p, &curve->base.x, domain->x)
        || !ec_field_from_hex(p, &curve->base.y, domain->y) || !ec_field_from_hex(p, &sum, "3"))
        return false;
    curve->domain = domain;
    curve->base.z = p->one;
    ec_field_mul(p, &curve->three_b, &sum, &curve->b);
    ec_field_add(p, &sum, &sum, &curve->a);
    curve->a_is_minus_three = ec_field_is_zero(p, &sum);
    return true;
}

const EcCurve *ec_curve_get(EcDomain *domain)
{
    EcCurve *known = atomic_load(&domain->curve);

    if (known)
        return known;
    EcCurve *fresh = OPENSSL_zalloc(sizeof *fresh);
    if (fresh && curve_init(fresh, domain) && atomic_compare_exchange_strong(&domain->curve, &known, fresh))
        return fresh;
    OPENSSL_free(fresh);
    return known;
}

static void right_hand_side(const EcCurve *curve, EcElement *out, const EcElement *x)
{
    ec_field_mul(&curve->p, out, x, x);
    ec_field_add(&curve->p, out, out, &curve->a);
    ec_field_mul(&curve->p, out, out, x);
    ec_field_add(&curve->p, out, out, &curve->b);
}

/* Whether (q - 1) point + point is infinity, as opposed to another point or to (0 : 0 : 0). */
static bool in_subgroup(const EcCurve *curve, const EcPoint *point)
{
    EcElement last;
    EcPoint product;

    if (curve->domain->cofactor == 1)
        return true;
    ec_field_negate(&curve->q, &last, &curve->q.one);
    ec_multiply(curve, &product, &last, point);
    ec_point_add(curve, &product, &product, point);
    return ec_field_is_zero(&curve->p, &product.z) && !ec_field_is_zero(&curve->p, &product.y);
}

bool ec_point_decode(const EcCurve *curve, EcPoint *out, const uint8_t *in)
{
    const EcField *p = &curve->p;
    EcElement left, right;

    if (!ec_field_decode(p, &out->x, in) || !ec_field_decode(p, &out->y, in + p->bytes))
        return false;
    out->z = p->one;
    ec_field_mul(p, &left, &out->y, &out->y);
    right_hand_side(curve, &right, &out->x);
    return ec_field_equal(p, &left, &right) && in_subgroup(curve, out);
}

bool ec_point_decode_x(const EcCurve *curve, EcPoint *out, const uint8_t *in)
{
    if (!ec_field_decode(&curve->p, &out->x, in))
        return false;
    out->z = curve->p.one;
    right_hand_side(curve, &out->y, &out->x);
    return ec_field_sqrt(&curve->p, &out->y, &out->y) && in_subgroup(curve, out);
}

bool ec_point_encode(const EcCurve *curve, uint8_t *out, const EcPoint *point)
{
    const EcField *p = &curve->p;
    EcPoint affine;

    ec_field_invert(p, &affine.z, &point->z);
    ec_field_mul(p, &affine.x, &point->x, &affine.z);
    ec_field_mul(p, &affine.y, &point->y, &affine.z);
    ec_field_encode(p, out, &affine.x);
    ec_field_encode(p, out + p->bytes, &affine.y);
    OPENSSL_cleanse(&affine, sizeof affine);
    return !ct_reveal(ec_field_is_zero(p, &point->z));
}
