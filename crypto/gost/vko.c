#include "crypto/gost/vko.h"

#include "crypto/gost/family.h"
#include "crypto/gost/gost.h"
#include "crypto/gost/hash94.h"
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

static bool check_digest(const ProviderKey *key, const EVP_MD *digest)
{
    bool old = key->type == &gost_key_2001;

    if (old ? EVP_MD_is_a(digest, GOST_HASH_94)
            : EVP_MD_is_a(digest, GOST_STREEBOG_256) || EVP_MD_is_a(digest, GOST_STREEBOG_512))
        return true;
    return PROVIDER_FAIL(DIGEST_NOT_ALLOWED, "VKO takes %s, not %s", old ? "GOST R 34.11-94" : "Streebog",
                         EVP_MD_get0_name(digest));
}

static void hash_point(const ProviderKey *key, uint8_t *out, size_t size, const uint8_t *point)
{
    size_t point_size = key->group->level->public_size;
    GostHash94 hash;

    if (key->type != &gost_key_2001) {
        gost_streebog_secret(out, size, point, point_size);
        return;
    }
    gost_hash94_start(&hash, &gost_sbox_hash94);
    gost_hash94_update(&hash, point, point_size);
    gost_hash94_finish(&hash, out);
}

bool gost_vko(const ProviderKey *key, const ProviderKey *peer, const ProviderAgreement *agreement,
              uint8_t *out, size_t *size)
{
    const EcCurve *curve = ec_curve_get(key->group->domain);
    const EVP_MD *digest = agreement->digest;
    uint8_t point[2 * EC_MAX_BYTES];
    size_t room = *size;

    if (digest && !check_digest(key, digest))
        return false;
    *size = digest ? EVP_MD_get_size(digest) : 32;
    if (!out)
        return true;
    if (room < *size)
        return PROVIDER_FAIL(OUTPUT_BUFFER_TOO_SMALL, "VKO gives %zu bytes", *size);
    if (agreement->ukm_size == 0)
        return PROVIDER_FAIL(INVALID_UKM_LENGTH, "VKO needs a UKM");
    bool ok = curve && shared_point(curve, point, key, peer, agreement);
    if (ok)
        hash_point(key, out, *size, point);
    OPENSSL_cleanse(point, sizeof point);
    return ok;
}
