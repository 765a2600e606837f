#include "crypto/gost/signature.h"

#include "crypto/bytes.h"
#include "crypto/ct.h"

#include <openssl/crypto.h>

static EcElement hash_to_scalar(const EcField *q, const uint8_t *hash)
{
    EcElement e;

    ec_field_reduce(q, &e, hash, q->bytes);
    ec_field_copy_if(q, &e, &q->one, ec_field_is_zero(q, &e));
    return e;
}

static bool write_half(const EcField *q, uint8_t *out, EcElement *value)
{
    uint8_t little[EC_MAX_BYTES];

    ct_declassify(value, sizeof *value);
    ec_field_encode(q, little, value);
    bytes_reverse(out, little, q->bytes);
    return !ec_field_is_zero(q, value);
}

static bool read_half(const EcField *q, EcElement *value, const uint8_t *in)
{
    uint8_t little[EC_MAX_BYTES];

    bytes_reverse(little, in, q->bytes);
    return ec_field_decode(q, value, little) && !ec_field_is_zero(q, value);
}

bool gost_sign(const EcCurve *curve, const EcElement *d, const EcElement *k, const uint8_t *hash,
               uint8_t *signature)
{
    const EcField *q = &curve->q;
    EcElement ke = hash_to_scalar(q, hash), r, s;
    EcPoint c;

    ec_multiply_base(curve, &c, k);
    bool finite = ec_point_x_mod_q(curve, &r, &c);
    ec_field_mul(q, &ke, k, &ke);
    ec_field_mul(q, &s, &r, d);
    ec_field_add(q, &s, &s, &ke);
    OPENSSL_cleanse(&ke, sizeof ke);
    OPENSSL_cleanse(&c, sizeof c);
    return finite && write_half(q, signature + q->bytes, &r) && write_half(q, signature, &s);
}

bool gost_verify(const EcCurve *curve, const EcPoint *key, const uint8_t *hash, const uint8_t *signature)
{
    const EcField *q = &curve->q;
    EcElement v = hash_to_scalar(q, hash), r, s, z1, z2;
    EcPoint c;

    if (!read_half(q, &s, signature) || !read_half(q, &r, signature + q->bytes))
        return false;
    ec_field_invert(q, &v, &v);
    ec_field_mul(q, &z1, &s, &v);
    ec_field_mul(q, &z2, &r, &v);
    ec_field_negate(q, &z2, &z2);
    ec_multiply_public(curve, &c, &z1, &z2, key);
    return ec_point_has_x_mod_q(curve, &c, &r);
}
