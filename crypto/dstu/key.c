/* DSTU 4145 keys: their encodings, and the OIDs under which they and their signatures appear. */
#include "crypto/dstu/key.h"

#include "crypto/bytes.h"
#include "crypto/ct.h"
#include "crypto/dstu/symmetric.h"

static bool read_point(const ProviderGroup *group, DerReader in, DerReader *point)
{
    return der_read(&in, DER_OCTET_STRING, point) && in.size == 0 && point->size == group->level->public_size;
}

static bool read_public(const ProviderGroup *group, uint8_t *public_key, DerReader in)
{
    DerReader point;

    if (!read_point(group, in, &point))
        return false;
    memcpy(public_key, point.data, point.size);
    return true;
}

static bool read_public_big_endian(const ProviderGroup *group, uint8_t *public_key, DerReader in)
{
    DerReader point;

    if (!read_point(group, in, &point))
        return false;
    bytes_reverse(public_key, point.data, point.size);
    return true;
}

static void write_public(const ProviderKey *key, DerWriter *out)
{
    uint8_t point[DSTU_MAX_BYTES];
    size_t size = key->group->level->public_size;

    dstu_copy_in_order(key->type, point, key->public_key, size);
    der_write(out, DER_OCTET_STRING, point, size);
}

/* Whether all bytes beyond the size of a coordinate are zero. The first byte cannot decide this, because a
 * raw key may begin with a byte that looks like a DER tag. */
static bool is_bare(const DstuCurve *curve, DerReader in)
{
    uint64_t excess = 0;

    for (size_t i = curve->field->bytes; i < in.size; i++)
        excess |= in.data[i];
    return ct_reveal(ct_mask_if_zero(excess));
}

/* Bouncy Castle's ECPrivateKey (RFC 5915), whose d is big-endian. */
static bool read_ec_private_key(const DstuCurve *curve, EcElement *d, DerReader in)
{
    uint8_t number[EC_MAX_BYTES];
    DerReader list, version, octets;

    if (!der_read(&in, DER_SEQUENCE, &list) || in.size != 0 || !der_read(&list, DER_INTEGER, &version)
        || !der_read(&list, DER_OCTET_STRING, &octets) || octets.size > curve->field->bytes + 1)
        return false;
    bytes_reverse(number, octets.data, octets.size);
    ec_field_reduce(&curve->n, d, number, octets.size);
    OPENSSL_cleanse(number, sizeof number);
    return true;
}

/* A bare d is little-endian under every OID. Producers drop its zeros, or pad it to whole words. */
static bool read_private(const ProviderGroup *group, uint8_t *private_key, DerReader in)
{
    const DstuCurve *curve = group->domain;
    EcElement d;

    if (is_bare(curve, in))
        ec_field_reduce(&curve->n, &d, in.data, in.size);
    else if (!read_ec_private_key(curve, &d, in))
        return false;
    ec_field_encode(&curve->n, private_key, &d);
    OPENSSL_cleanse(&d, sizeof d);
    return true;
}

static void write_private(const ProviderKey *key, DerWriter *out)
{
    der_write_raw(out, key->private_key, key->group->level->private_size);
}

#define FORM(form_name, arc, parameters_reader, public_reader)                                               \
    .name = form_name, .oid = DSTU_ARC arc, .groups = dstu_groups, .setting = DSTU_PARAM_DKE,                \
    .read_setting = dstu_read_key_dke, .generate = dstu_key_generate, .complete = dstu_key_complete,         \
    .check_public = dstu_key_check_public, .read_parameters = parameters_reader,                             \
    .read_public = public_reader, .read_private = read_private, .write_parameters = dstu_write_parameters,   \
    .write_public = write_public, .write_private = write_private, .keeps_parameters = dstu_keeps_parameters, \
    .sign = dstu_key_sign, .verify_any_size = dstu_key_verify, .derive = dstu_key_derive

/* UAPKI lets the OID of a signature with Kupyna name the key too. */
static const ProviderKeyType forms[] = {
    {FORM(DSTU_KEY_BIG_ENDIAN, "3.1.1.1.1", dstu_read_parameters, read_public_big_endian)},
    {FORM(DSTU_KEY "-" DSTU_KUPYNA_256, "3.6.1.1", dstu_read_parameters, read_public)},
    {FORM(DSTU_KEY "-" DSTU_KUPYNA_384, "3.6.2.1", dstu_read_parameters, read_public)},
    {FORM(DSTU_KEY "-" DSTU_KUPYNA_512, "3.6.3.1", dstu_read_parameters, read_public)},
    {FORM(DSTU_KEY "-onb", "3.1.2", dstu_refuse_normal_basis, read_public)},
    {FORM(DSTU_KEY "-onb-be", "3.1.2.1.1", dstu_refuse_normal_basis, read_public_big_endian)},
    {0},
};

static const ProviderKeyType key_type = {FORM(DSTU_KEY, "3.1.1", dstu_read_parameters, read_public),
                                         .forms = forms};

/* Read, never written: the OIDs without the arc for the basis, and those of clause 4.3.5 of order 1236/5/453.
 */
static bool add_signature_aliases(void)
{
    static const ProviderScheme aliases[] = {
        {DSTU_KEY "-any-basis-" DSTU_KUPYNA_256, DSTU_ARC "3.6.1", DSTU_KUPYNA_256},
        {DSTU_KEY "-any-basis-" DSTU_KUPYNA_384, DSTU_ARC "3.6.2", DSTU_KUPYNA_384},
        {DSTU_KEY "-any-basis-" DSTU_KUPYNA_512, DSTU_ARC "3.6.3", DSTU_KUPYNA_512},
        {DSTU_KEY "-with-" DSTU_KUPYNA_256, DSTU_ARC "3.3.1", DSTU_KUPYNA_256},
        {DSTU_KEY "-with-" DSTU_KUPYNA_384, DSTU_ARC "3.3.2", DSTU_KUPYNA_384},
        {DSTU_KEY "-with-" DSTU_KUPYNA_512, DSTU_ARC "3.3.3", DSTU_KUPYNA_512},
        {0},
    };

    for (const ProviderScheme *alias = aliases; alias->oid; alias++)
        if (!provider_names_add_signature(alias->name, alias->oid, alias->digest, key_type.oid))
            return false;
    return true;
}

/* X.509 finds a digest by its NID, so this one needs an object. Its OID, in the arc for examples of X.660, is
 * never written. */
static bool add_big_endian_digest(void)
{
    static ProviderDigest twin;

    twin = dstu_digest_34311;
    twin.name = DSTU_HASH_BIG_ENDIAN;
    twin.oid = "2.999.4145.34311";
    return provider_add_digest(&twin);
}

bool dstu_register_keys(void)
{
    return dstu_curves_init() && add_big_endian_digest() && provider_add_key_type(&key_type)
        && add_signature_aliases();
}
