#include "crypto/dstu/signature.h"

#include "crypto/ct.h"

#include <string.h>

/* r is the field product h x, cut to one bit less than n has. */
static EcElement challenge(const DstuCurve *curve, DerReader hash, const DstuElement *x)
{
    const DstuField *field = curve->field;
    size_t bits = curve->order_bits - 1;
    uint8_t number[DSTU_MAX_BYTES];
    DstuElement h;
    EcElement r;

    dstu_field_read(field, &h, hash.data, hash.size);
    h.limb[0] |= dstu_field_is_zero(field, &h) & 1;
    field->mul(&h, &h, x);
    dstu_field_write(field, number, &h);
    number[bits / 8] &= (1U << bits % 8) - 1;
    ec_field_reduce(&curve->n, &r, number, bits / 8 + 1);
    return r;
}

static void write_scalar(const DstuCurve *curve, uint8_t *out, const EcElement *scalar)
{
    uint8_t number[EC_MAX_BYTES];

    ec_field_encode(&curve->n, number, scalar);
    memcpy(out, number, curve->order_bytes);
}

/* Refuses a number outside 1 to n - 1. */
static bool read_scalar(const DstuCurve *curve, EcElement *out, const uint8_t *in, size_t size)
{
    uint8_t number[EC_MAX_BYTES] = {0};

    while (size > 0 && in[size - 1] == 0)
        size--;
    if (size == 0 || size > curve->order_bytes)
        return false;
    memcpy(number, in, size);
    return ec_field_decode(&curve->n, out, number);
}

/* e G is public, as every verifier computes it. */
bool dstu_sign(const DstuCurve *curve, const EcElement *d, const EcElement *e, DerReader hash,
               uint8_t *signature)
{
    const EcField *n = &curve->n;
    DstuPoint point;
    EcElement s;

    if (!dstu_multiply_base(curve, &point, e))
        return false;
    ct_declassify(&point, sizeof point);
    EcElement r = challenge(curve, hash, &point.x);
    ec_field_mul(n, &s, d, &r);
    ec_field_add(n, &s, &s, e);
    ct_declassify(&s, sizeof s);
    if (ec_field_is_zero(n, &r) || ec_field_is_zero(n, &s))
        return false;
    write_scalar(curve, signature, &r);
    write_scalar(curve, signature + curve->order_bytes, &s);
    return true;
}

bool dstu_verify(const DstuCurve *curve, const DstuPoint *key, DerReader hash, DerReader signature)
{
    size_t half = signature.size / 2;
    DstuPoint from_base, from_key;
    DstuElement x;
    EcElement r, s;

    if (signature.size % 2 != 0 || !read_scalar(curve, &r, signature.data, half)
        || !read_scalar(curve, &s, signature.data + half, half) || !dstu_multiply_base(curve, &from_base, &s)
        || !dstu_multiply(curve, &from_key, &r, key) || !dstu_point_add_x(curve, &x, &from_base, &from_key))
        return false;
    EcElement expected = challenge(curve, hash, &x);
    return ec_field_equal(&curve->n, &r, &expected);
}
