/* The operations on a DSTU 4145 key. A key holds d, little-endian, and the compressed point -d G. */
#include "crypto/bytes.h"
#include "crypto/ct.h"
#include "crypto/dstu/key.h"
#include "crypto/dstu/signature.h"

#define SIGNATURE_MAX 256 /* however far r and s are padded */

bool dstu_key_generate(const ProviderGroup *group, uint8_t *private_key)
{
    const DstuCurve *curve = group->domain;
    EcElement d;
    bool ok = ec_field_random(&curve->n, &d);

    ec_field_encode(&curve->n, private_key, &d);
    OPENSSL_cleanse(&d, sizeof d);
    return ok;
}

/* A key above n is reduced, as it names the same point. Zero gives infinity, which is refused. */
bool dstu_key_complete(const ProviderGroup *group, uint8_t *private_key, uint8_t *public_key)
{
    const DstuCurve *curve = group->domain;
    EcElement d;
    DstuPoint point;

    ec_field_reduce(&curve->n, &d, private_key, curve->order_bytes);
    ec_field_encode(&curve->n, private_key, &d);
    ec_field_negate(&curve->n, &d, &d);
    bool ok = dstu_multiply_base(curve, &point, &d);
    dstu_point_compress(curve, public_key, &point);
    ct_declassify(public_key, curve->field->bytes);
    OPENSSL_cleanse(&d, sizeof d);
    return ok;
}

bool dstu_key_check_public(const ProviderGroup *group, const uint8_t *public_key)
{
    DstuPoint point;

    return dstu_point_expand(group->domain, &point, public_key);
}

static void copy_signature(const EVP_MD *digest, uint8_t *out, const uint8_t *in, size_t size)
{
    if (EVP_MD_is_a(digest, DSTU_HASH_BIG_ENDIAN))
        bytes_reverse(out, in, size);
    else
        memcpy(out, in, size);
}

/* The standard picks a new nonce when r or s is zero. The probability is 2^-160, so we simply fail. */
bool dstu_key_sign(const ProviderKey *key, const EVP_MD *digest, const uint8_t *hash, uint8_t *signature)
{
    const DstuCurve *curve = key->group->domain;
    uint8_t value[2 * DSTU_MAX_BYTES];
    EcElement d, e;

    ec_field_reduce(&curve->n, &d, key->private_key, curve->order_bytes);
    bool ok = ec_field_random(&curve->n, &e)
        && dstu_sign(curve, &d, &e, (DerReader){hash, EVP_MD_get_size(digest)}, value);
    OPENSSL_cleanse(&d, sizeof d);
    OPENSSL_cleanse(&e, sizeof e);
    if (!ok)
        return false;
    signature[0] = DER_OCTET_STRING;
    signature[1] = 2 * curve->order_bytes;
    copy_signature(digest, signature + 2, value, signature[1]);
    return true;
}

bool dstu_key_verify(const ProviderKey *key, const EVP_MD *digest, const uint8_t *hash, DerReader signature)
{
    const DstuCurve *curve = key->group->domain;
    uint8_t value[SIGNATURE_MAX];
    DerReader inner;
    DstuPoint point;

    if (!der_read(&signature, DER_OCTET_STRING, &inner) || signature.size != 0 || inner.size % 2 != 0
        || inner.size > sizeof value)
        return PROVIDER_FAIL(BAD_ENCODING,
                             "a DSTU 4145 signature must be an OCTET STRING of two equal halves");
    copy_signature(digest, value, inner.data, inner.size);
    return dstu_point_expand(curve, &point, key->public_key)
        && dstu_verify(curve, &point, (DerReader){hash, EVP_MD_get_size(digest)},
                       (DerReader){value, inner.size});
}

bool dstu_key_derive(const ProviderKey *key, const ProviderKey *peer, const ProviderAgreement *agreement,
                     uint8_t *out, size_t *size)
{
    const DstuCurve *curve = key->group->domain;
    size_t room = *size;
    uint8_t x[DSTU_MAX_BYTES];
    DstuPoint point;
    EcElement d;

    *size = curve->field->bytes;
    if (!out)
        return true;
    if (room < *size)
        return PROVIDER_FAIL(OUTPUT_BUFFER_TOO_SMALL, "the shared secret has %zu bytes", *size);
    ec_field_reduce(&curve->n, &d, key->private_key, curve->order_bytes);
    for (unsigned factor = 1; !agreement->without_cofactor && factor < curve->cofactor; factor *= 2)
        ec_field_add(&curve->n, &d, &d, &d);
    bool ok = dstu_point_expand(curve, &point, peer->public_key) && dstu_multiply(curve, &point, &d, &point);
    if (ok) {
        dstu_field_write(curve->field, x, &point.x);
        bytes_reverse(out, x, *size);
    }
    OPENSSL_cleanse(&d, sizeof d);
    OPENSSL_cleanse(&point, sizeof point);
    OPENSSL_cleanse(x, sizeof x);
    return ok;
}
