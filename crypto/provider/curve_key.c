#include "crypto/provider/curve_key.h"

#include "crypto/ct.h"

bool provider_curve_generate(const ProviderGroup *group, uint8_t *private_key)
{
    const EcCurve *curve = ec_curve_get(group->domain);
    EcElement d;
    bool ok = curve && ec_field_random(&curve->q, &d);

    if (ok)
        ec_field_encode(&curve->q, private_key, &d);
    OPENSSL_cleanse(&d, sizeof d);
    return ok;
}

/* A key above q is reduced, because it gives the same point. Zero gives the point at infinity, which is
 * refused. */
bool provider_curve_complete(const ProviderGroup *group, uint8_t *private_key, uint8_t *public_key)
{
    const EcCurve *curve = ec_curve_get(group->domain);
    EcElement d;
    EcPoint point;

    if (!curve)
        return false;
    ec_field_reduce(&curve->q, &d, private_key, curve->q.bytes);
    ec_field_encode(&curve->q, private_key, &d);
    ec_multiply_base(curve, &point, &d);
    bool ok = ec_point_encode(curve, public_key, &point);
    ct_declassify(public_key, 2 * curve->p.bytes);
    OPENSSL_cleanse(&d, sizeof d);
    OPENSSL_cleanse(&point, sizeof point);
    return ok;
}

bool provider_curve_check_public(const ProviderGroup *group, const uint8_t *public_key)
{
    const EcCurve *curve = ec_curve_get(group->domain);
    EcPoint point;

    return curve && ec_point_decode(curve, &point, public_key);
}

EcPoint provider_curve_point(const EcCurve *curve, const ProviderKey *key)
{
    EcPoint point = {.z = curve->p.one};

    ec_field_reduce(&curve->p, &point.x, key->public_key, curve->p.bytes);
    ec_field_reduce(&curve->p, &point.y, key->public_key + curve->p.bytes, curve->p.bytes);
    return point;
}
