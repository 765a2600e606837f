/* Scalar multiplication by the Montgomery ladder of López and Dahab (CHES 1999). */
#include "crypto/ct.h"
#include "crypto/dstu/curve.h"

#include <openssl/crypto.h>

/* k P and (k + 1) P, as x = X / Z, where infinity has Z = 0. The scratch space is part of the struct so that
 * it has to be wiped only once. */
typedef struct {
    DstuElement x0, z0, x1, z1;
    DstuElement s, t;
    uint8_t scalar[EC_MAX_BYTES];
} Ladder;

/* From k to 2 k. */
static void step(const DstuCurve *curve, Ladder *l, const DstuElement *x)
{
    const DstuField *field = curve->field;

    field->mul(&l->s, &l->x0, &l->z1);
    field->mul(&l->t, &l->x1, &l->z0);
    field->square(&l->x0, &l->x0);
    field->square(&l->z0, &l->z0);
    dstu_field_add(field, &l->z1, &l->s, &l->t);
    field->mul(&l->s, &l->s, &l->t);
    field->square(&l->z1, &l->z1);
    field->mul(&l->t, &l->z0, &curve->root_b);
    field->mul(&l->x1, &l->z1, x);
    field->mul(&l->z0, &l->z0, &l->x0);
    dstu_field_add(field, &l->x0, &l->x0, &l->t);
    dstu_field_add(field, &l->x1, &l->x1, &l->s);
    field->square(&l->x0, &l->x0);
}

static void swap_if(const DstuField *field, Ladder *l, uint64_t bit)
{
    uint64_t mask = ct_mask_from_bit(bit);

    dstu_field_swap_if(field, &l->x0, &l->x1, mask);
    dstu_field_swap_if(field, &l->z0, &l->z1, mask);
}

/* With P = (x, y) and the affine x0 and x1: y0 = (x0 + x) ((x0 + x) (x1 + x) + x^2 + y) / x + y. */
static void recover(const DstuField *field, DstuPoint *out, Ladder *l, const DstuPoint *p)
{
    field->mul(&l->s, &l->z0, &l->z1);
    field->mul(&l->t, &l->s, &p->x);
    dstu_field_invert(field, &l->t, &l->t);
    field->mul(&l->s, &l->s, &l->t); /* 1 / x */
    field->mul(&l->t, &l->t, &p->x); /* 1 / (Z0 Z1) */
    field->mul(&l->x0, &l->x0, &l->z1);
    field->mul(&l->x1, &l->x1, &l->z0);
    field->mul(&out->x, &l->x0, &l->t);
    field->mul(&l->x1, &l->x1, &l->t);

    dstu_field_add(field, &l->x0, &out->x, &p->x);
    dstu_field_add(field, &l->x1, &l->x1, &p->x);
    field->mul(&l->x1, &l->x1, &l->x0);
    field->square(&l->t, &p->x);
    dstu_field_add(field, &l->t, &l->t, &p->y);
    dstu_field_add(field, &l->t, &l->t, &l->x1);
    field->mul(&l->t, &l->t, &l->x0);
    field->mul(&l->t, &l->t, &l->s);
    dstu_field_add(field, &out->y, &l->t, &p->y);

    /* If (k + 1) P is infinity the formula fails, and k P is -P. */
    uint64_t last = dstu_field_is_zero(field, &l->z1);
    l->s = p->x;
    dstu_field_add(field, &l->t, &p->x, &p->y);
    dstu_field_swap_if(field, &out->x, &l->s, last);
    dstu_field_swap_if(field, &out->y, &l->t, last);
}

/* The ladder starts at infinity, so that leading zeros cost the same as any other bit. */
bool dstu_multiply(const DstuCurve *curve, DstuPoint *out, const EcElement *scalar, const DstuPoint *point)
{
    const DstuPoint p = *point;
    Ladder ladder = {.x0 = {{1}}, .x1 = p.x, .z1 = {{1}}};
    uint64_t swapped = 0;

    ec_field_encode(&curve->n, ladder.scalar, scalar);
    for (size_t i = curve->order_bits; i-- > 0;) {
        uint64_t bit = ladder.scalar[i / 8] >> i % 8 & 1;

        swap_if(curve->field, &ladder, swapped ^ bit);
        swapped = bit;
        step(curve, &ladder, &p.x);
    }
    swap_if(curve->field, &ladder, swapped);
    recover(curve->field, out, &ladder, &p);
    bool finite = !ct_reveal(dstu_field_is_zero(curve->field, &ladder.z0));
    OPENSSL_cleanse(&ladder, sizeof ladder);
    return finite;
}
