#include "crypto/gost/vko.h"

#include "crypto/gost/gost.h"
#include "crypto/gost/streebog.h"
#include "crypto/provider/curve_key.h"

/* x || y of (cofactor UKM d) Q. Q is in the subgroup, so the whole factor may be taken modulo q. */
static bool shared_point(const EcCurve *curve, uint8_t *out, const ProviderKey *key, const ProviderKey *peer,
                         const ProviderAgreement *agreement)
{
    static const uint8_t zero[sizeof agreement->ukm];
    const EcField *q = &curve->q;
    const uint8_t cofactor = curve->domain->cofactor;
    EcPoint point = provider_curve_point(curve, peer);
    EcElement scalar, factor;

    ec_field_reduce(q, &scalar, key->private_key, q->bytes);
    ec_field_reduce(q, &factor, &cofactor, 1);
    ec_field_mul(q, &scalar, &scalar, &factor);
    if (CRYPTO_memcmp(agreement->ukm, zero, agreement->ukm_size) != 0) {
        ec_field_reduce(q, &factor, agreement->ukm, agreement->ukm_size);
        ec_field_mul(q, &scalar, &scalar, &factor);
    }
    ec_multiply(curve, &point, &scalar, &point);
    bool finite = ec_point_encode(curve, out, &point);
    OPENSSL_cleanse(&scalar, sizeof scalar);
    OPENSSL_cleanse(&point, sizeof point);
    return finite || PROVIDER_FAIL(INVALID_DATA, "the UKM is a multiple of the group's order");
}

bool gost_vko(const ProviderKey *key, const ProviderKey *peer, const ProviderAgreement *agreement,
              uint8_t *out, size_t *size)
{
    const EcCurve *curve = ec_curve_get(key->group->domain);
    const EVP_MD *digest = agreement->digest;
    uint8_t point[2 * EC_MAX_BYTES];
    size_t room = *size;

    if (digest && !EVP_MD_is_a(digest, GOST_STREEBOG_256) && !EVP_MD_is_a(digest, GOST_STREEBOG_512))
        return PROVIDER_FAIL(DIGEST_NOT_ALLOWED, "VKO takes Streebog, not %s", EVP_MD_get0_name(digest));
    *size = digest ? EVP_MD_get_size(digest) : 32;
    if (!out)
        return true;
    if (room < *size)
        return PROVIDER_FAIL(OUTPUT_BUFFER_TOO_SMALL, "VKO gives %zu bytes", *size);
    if (agreement->ukm_size == 0)
        return PROVIDER_FAIL(INVALID_UKM_LENGTH, "VKO needs a UKM");
    bool ok = curve && shared_point(curve, point, key, peer, agreement);
    if (ok)
        gost_streebog_secret(out, *size, point, 2 * curve->p.bytes);
    OPENSSL_cleanse(point, sizeof point);
    return ok;
}
