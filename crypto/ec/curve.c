/* Sets up a curve, and encodes and decodes its points. */
#include "crypto/ec/curve.h"

#include "crypto/bytes.h"
#include "crypto/ec/point.h"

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

bool ec_point_decode(const EcCurve *curve, EcPoint *out, const uint8_t *in)
{
    const EcField *p = &curve->p;
    EcElement left, right;

    if (!ec_field_decode(p, &out->x, in) || !ec_field_decode(p, &out->y, in + p->bytes))
        return false;
    out->z = p->one;
    ec_field_mul(p, &left, &out->y, &out->y);
    right_hand_side(curve, &right, &out->x);
    return ec_field_equal(p, &left, &right) && ec_point_in_subgroup(curve, out);
}

bool ec_point_decode_x(const EcCurve *curve, EcPoint *out, const uint8_t *in)
{
    if (!ec_field_decode(&curve->p, &out->x, in))
        return false;
    out->z = curve->p.one;
    right_hand_side(curve, &out->y, &out->x);
    return ec_field_sqrt(&curve->p, &out->y, &out->y) && ec_point_in_subgroup(curve, out);
}

bool ec_point_encode(const EcCurve *curve, uint8_t *out, const EcPoint *point)
{
    const EcField *p = &curve->p;
    EcPoint affine = *point;
    EcElement inverse;

    ec_field_invert(p, &inverse, &point->z);
    ec_point_rescale(curve, &affine, &inverse);
    OPENSSL_cleanse(&inverse, sizeof inverse);
    ec_field_encode(p, out, &affine.x);
    ec_field_encode(p, out + p->bytes, &affine.y);
    OPENSSL_cleanse(&affine, sizeof affine);
    return !ct_reveal(ec_field_is_zero(p, &point->z));
}

bool ec_point_x_mod_q(const EcCurve *curve, EcElement *out, const EcPoint *point)
{
    uint8_t coordinates[2 * EC_MAX_BYTES];
    bool finite = ec_point_encode(curve, coordinates, point);

    ec_field_reduce(&curve->q, out, coordinates, curve->p.bytes);
    return finite;
}

/* False if the sum does not fit. */
static bool add_modulus(const EcField *field, uint8_t *number)
{
    unsigned __int128 sum = 0;

    for (size_t i = 0; i < field->limbs; i++) {
        sum = (sum >> 64) + bytes_load_le64(number + 8 * i) + field->modulus.limb[i];
        bytes_store_le64(number + 8 * i, (uint64_t)sum);
    }
    return sum >> 64 == 0;
}

/* Compares x with each number below p that is congruent to `expected` modulo q. */
bool ec_point_has_x_mod_q(const EcCurve *curve, const EcPoint *point, const EcElement *expected)
{
    const EcField *p = &curve->p;
    uint8_t candidate[EC_MAX_BYTES];
    EcElement zz, x;

    if (ec_field_is_zero(p, &point->z))
        return false;
    ec_field_square(p, &zz, &point->z);
    ec_field_encode(&curve->q, candidate, expected);
    while (ec_field_decode(p, &x, candidate)) {
        ec_field_mul(p, &x, &x, &zz);
        if (ec_field_equal(p, &x, &point->x))
            return true;
        if (!add_modulus(&curve->q, candidate))
            break;
    }
    return false;
}
