/* The bign key type: its encodings (STB 34.101.45, annex D), and its operations for crypto/provider/. */
#include "crypto/bign/family.h"
#include "crypto/bign/signature.h"
#include "crypto/bign/token.h"
#include "crypto/provider/curve_key.h"
#include "crypto/provider/digest.h"

/* STB 34.101.23 and 34.101.78 send no header, and fix it as zero. */
#define ZERO_HEADER 0

static void write_parameters(const ProviderGroup *group, DerWriter *out)
{
    der_write_oid(out, group->oid);
}

/* Public and private keys are raw bytes, with no inner OCTET STRING. */
static bool read_bare(uint8_t *out, size_t size, DerReader in)
{
    if (in.size == size)
        memcpy(out, in.data, size);
    return in.size == size;
}

static bool read_public(const ProviderGroup *group, uint8_t *public_key, DerReader in)
{
    return read_bare(public_key, group->level->public_size, in);
}

static bool read_private(const ProviderGroup *group, uint8_t *private_key, DerReader in)
{
    return read_bare(private_key, group->level->private_size, in);
}

static void write_public(const ProviderKey *key, DerWriter *out)
{
    der_write_raw(out, key->public_key, key->group->level->public_size);
}

static void write_private(const ProviderKey *key, DerWriter *out)
{
    der_write_raw(out, key->private_key, key->group->level->private_size);
}

static bool write_digest_oid(const EVP_MD *digest, DerWriter *out)
{
    int nid = EVP_MD_get_type(digest); /* undefined for our own digests on OpenSSL 4.0 */
    const ASN1_OBJECT *oid =
        OBJ_nid2obj(nid != NID_undef ? nid : provider_digest_nid(EVP_MD_get0_name(digest)));

    if (!oid || OBJ_length(oid) == 0)
        return PROVIDER_FAIL(DIGEST_NOT_ALLOWED, "%s has no OID", EVP_MD_get0_name(digest));
    der_write(out, DER_OID, OBJ_get0_data(oid), OBJ_length(oid));
    return !out->failed;
}

static bool sign(const ProviderKey *key, const EVP_MD *digest, const uint8_t *hash, uint8_t *signature)
{
    const EcCurve *curve = ec_curve_get(key->group->domain);
    DerWriter oid = {0};
    EcElement d, k;

    if (!curve || !write_digest_oid(digest, &oid))
        return false;
    ec_field_reduce(&curve->q, &d, key->private_key, curve->q.bytes);
    bool ok = ec_field_random(&curve->q, &k)
        && bign_sign(curve, &d, &k, (DerReader){oid.data, oid.size}, hash, signature);
    OPENSSL_cleanse(&d, sizeof d);
    OPENSSL_cleanse(&k, sizeof k);
    return ok;
}

static bool verify(const ProviderKey *key, const EVP_MD *digest, const uint8_t *hash,
                   const uint8_t *signature)
{
    const EcCurve *curve = ec_curve_get(key->group->domain);
    DerWriter oid = {0};

    if (!curve || !write_digest_oid(digest, &oid))
        return false;
    EcPoint point = provider_curve_point(curve, key);
    return bign_verify(curve, &point, (DerReader){oid.data, oid.size}, hash, signature);
}

static bool wrap(const ProviderKey *key, uint8_t *out, const uint8_t *in, size_t size)
{
    const EcCurve *curve = ec_curve_get(key->group->domain);
    EcElement k;

    if (!curve || !ec_field_random(&curve->q, &k))
        return false;
    EcPoint point = provider_curve_point(curve, key);
    bool ok = bign_token_make(curve, &point, &k, ZERO_HEADER, out, in, size);
    OPENSSL_cleanse(&k, sizeof k);
    return ok
        || PROVIDER_FAIL(INVALID_INPUT_LENGTH, "a bign token holds a key of %d to %d bytes",
                         BELT_KWP_MIN_SIZE, BIGN_TOKEN_MAX_KEY_SIZE);
}

static bool unwrap(const ProviderKey *key, uint8_t *out, const uint8_t *in, size_t size)
{
    const EcCurve *curve = ec_curve_get(key->group->domain);
    EcElement d;

    if (!curve)
        return false;
    ec_field_reduce(&curve->q, &d, key->private_key, curve->q.bytes);
    bool ok = bign_token_open(curve, &d, ZERO_HEADER, out, in, size);
    OPENSSL_cleanse(&d, sizeof d);
    return ok;
}

const ProviderKeyType bign_key = {
    .name = BIGN_KEY,
    .oid = BIGN_ARC "45.2.1",
    .groups = bign_groups,
    .generate = provider_curve_generate,
    .complete = provider_curve_complete,
    .check_public = provider_curve_check_public,
    .read_parameters = bign_read_parameters,
    .read_public = read_public,
    .read_private = read_private,
    .write_parameters = write_parameters,
    .write_public = write_public,
    .write_private = write_private,
    .sign = sign,
    .verify = verify,
    .wrap = wrap,
    .unwrap = unwrap,
};
