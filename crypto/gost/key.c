/* GOST R 34.10-2012 and -2001 keys: their encodings (RFC 9215 4), and the three key types. */
#include "crypto/bytes.h"
#include "crypto/gost/family.h"
#include "crypto/gost/gost.h"
#include "crypto/gost/gost28147.h"
#include "crypto/gost/signature.h"
#include "crypto/gost/vko.h"
#include "crypto/provider/curve_key.h"

/* SEQUENCE { curve, digest OPTIONAL, S-box OPTIONAL }. The key's type decides the digest, whatever is named.
 */
static const ProviderGroup *read_parameters(const ProviderKeyType *type, DerReader in)
{
    DerReader list;
    DerOid curve, ignored;

    if (der_read(&in, DER_SEQUENCE, &list) && in.size == 0 && der_read_oid(&list, &curve)) {
        if (der_read_oid(&list, &ignored))
            der_read_oid(&list, &ignored);
        if (list.size == 0)
            return provider_find_group(type, curve.text);
    }
    (void)PROVIDER_FAIL(BAD_ENCODING, "the parameters of the %s key are missing or malformed", type->name);
    return NULL;
}

/* A GOST R 34.10-2001 key names its digest by the OID of the digest's S-box. */
static const char *digest_oid(const ProviderLevel *level)
{
    if (level == gost_groups_2001[0].level)
        return gost_sbox_hash94.oid;
    return level->bits == 256 ? gost_digest_256.oid : gost_digest_512.oid;
}

/* RFC 9215 4.2 forbids the digest with the 256-bit parameter sets B, C and D, and Bouncy Castle 1.80 refuses
 * it there. With the other sets we write it, because Bouncy Castle 1.72 cannot read a key without it. */
static bool names_digest(const ProviderGroup *group)
{
    return strcmp(group->name, "tc26-256-b") != 0 && strcmp(group->name, "tc26-256-c") != 0
        && strcmp(group->name, "tc26-256-d") != 0;
}

static void write_parameters(const ProviderGroup *group, DerWriter *out)
{
    size_t start = out->size;

    der_write_oid(out, group->oid);
    if (names_digest(group))
        der_write_oid(out, digest_oid(group->level));
    der_enclose(out, start, DER_SEQUENCE);
}

static bool read_public(const ProviderGroup *group, uint8_t *public_key, DerReader in)
{
    DerReader point;

    if (!der_read(&in, DER_OCTET_STRING, &point) || in.size != 0 || point.size != group->level->public_size)
        return false;
    memcpy(public_key, point.data, point.size);
    return true;
}

static void write_public(const ProviderKey *key, DerWriter *out)
{
    der_write(out, DER_OCTET_STRING, key->public_key, key->group->level->public_size);
}

/* R 50.1.112-2016: the key is the product of the little-endian numbers, the first masked by any others. */
static bool read_masked(const EcField *q, uint8_t *private_key, DerReader in)
{
    EcElement d = q->one, factor;

    if (in.size == 0 || in.size % q->bytes != 0)
        return false;
    for (size_t offset = 0; offset < in.size; offset += q->bytes) {
        ec_field_reduce(q, &factor, in.data + offset, q->bytes);
        ec_field_mul(q, &d, &d, &factor);
    }
    ec_field_encode(q, private_key, &d);
    OPENSSL_cleanse(&d, sizeof d);
    OPENSSL_cleanse(&factor, sizeof factor);
    return true;
}

static bool read_integer(const EcField *q, uint8_t *private_key, DerReader in)
{
    if (in.size == q->bytes + 1 && in.data[0] == 0)
        in = (DerReader){in.data + 1, q->bytes};
    if (in.size > q->bytes)
        return false;
    memset(private_key, 0, q->bytes);
    bytes_reverse(private_key, in.data, in.size);
    return true;
}

/* The length is tested first, because a raw key may begin with a byte that looks like a DER tag. */
static bool read_private(const ProviderGroup *group, uint8_t *private_key, DerReader in)
{
    const EcCurve *curve = ec_curve_get(group->domain);
    DerReader inner;

    if (!curve)
        return false;
    if (in.size % curve->q.bytes == 0)
        return read_masked(&curve->q, private_key, in);
    if (der_read(&in, DER_OCTET_STRING, &inner))
        return in.size == 0 && read_masked(&curve->q, private_key, inner);
    return der_read(&in, DER_INTEGER, &inner) && in.size == 0 && read_integer(&curve->q, private_key, inner);
}

static void write_private(const ProviderKey *key, DerWriter *out)
{
    der_write_raw(out, key->private_key, key->group->level->private_size);
}

/* The standard picks a new nonce when r or s is zero. The probability is 2^-253, so we simply fail. */
static bool sign(const ProviderKey *key, const EVP_MD *digest, const uint8_t *hash, uint8_t *signature)
{
    const EcCurve *curve = ec_curve_get(key->group->domain);
    EcElement d, k;

    (void)digest;
    if (!curve)
        return false;
    ec_field_reduce(&curve->q, &d, key->private_key, curve->q.bytes);
    bool ok = ec_field_random(&curve->q, &k) && gost_sign(curve, &d, &k, hash, signature);
    OPENSSL_cleanse(&d, sizeof d);
    OPENSSL_cleanse(&k, sizeof k);
    return ok;
}

static bool verify(const ProviderKey *key, const EVP_MD *digest, const uint8_t *hash,
                   const uint8_t *signature)
{
    const EcCurve *curve = ec_curve_get(key->group->domain);

    (void)digest;
    if (!curve)
        return false;
    EcPoint point = provider_curve_point(curve, key);
    return gost_verify(curve, &point, hash, signature);
}

#define OPERATIONS                                                                                           \
    .generate = provider_curve_generate, .complete = provider_curve_complete,                                \
    .check_public = provider_curve_check_public, .read_parameters = read_parameters,                         \
    .read_public = read_public, .read_private = read_private, .write_parameters = write_parameters,          \
    .write_public = write_public, .write_private = write_private, .sign = sign, .verify = verify,            \
    .derive = gost_vko

/* Some private keys carry the OID of the key agreement. */
const ProviderKeyType gost_key_256 = {
    .name = GOST_KEY_256,
    .oid = "1.2.643.7.1.1.1.1",
    .private_oid = "1.2.643.7.1.1.6.1",
    .groups = gost_groups_256,
    OPERATIONS,
};

const ProviderKeyType gost_key_512 = {
    .name = GOST_KEY_512,
    .oid = "1.2.643.7.1.1.1.2",
    .private_oid = "1.2.643.7.1.1.6.2",
    .groups = gost_groups_512,
    OPERATIONS,
};

const ProviderKeyType gost_key_2001 = {
    .name = GOST_KEY_2001,
    .oid = "1.2.643.2.2.19",
    .private_oid = "1.2.643.2.2.98",
    .groups = gost_groups_2001,
    OPERATIONS,
};
