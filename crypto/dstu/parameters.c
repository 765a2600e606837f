/* The parameters of a key: SEQUENCE { named or explicit curve, DKE OPTIONAL }. Certification authorities
 * write explicit curves, so an explicit curve is looked up among the named ones by its values. */
#include "crypto/bytes.h"
#include "crypto/dstu/dke.h"
#include "crypto/dstu/key.h"

#define VERSION_TAG 0xa0

typedef struct {
    unsigned m, k[3], a;
    DerReader b, n, base;
} Explicit;

static bool is_big_endian(const ProviderKeyType *form)
{
    return strcmp(form->name, DSTU_KEY_BIG_ENDIAN) == 0;
}

void dstu_copy_in_order(const ProviderKeyType *form, uint8_t *out, const uint8_t *in, size_t size)
{
    if (is_big_endian(form))
        bytes_reverse(out, in, size);
    else
        memcpy(out, in, size);
}

static const ProviderGroup *malformed(const ProviderKeyType *form)
{
    (void)PROVIDER_FAIL(BAD_ENCODING, "the parameters of the %s key are missing or malformed", form->name);
    return NULL;
}

const ProviderGroup *dstu_refuse_normal_basis(const ProviderKeyType *form, DerReader in)
{
    (void)form, (void)in;
    (void)PROVIDER_FAIL(INVALID_CURVE, "DSTU 4145 keys in normal basis are not supported");
    return NULL;
}

static bool read_small(DerReader *in, unsigned *value)
{
    DerReader digits;

    if (!der_read(in, DER_INTEGER, &digits) || digits.size == 0 || digits.size > 2 || digits.data[0] >= 0x80)
        return false;
    *value = digits.size == 1 ? digits.data[0] : digits.data[0] << 8 | digits.data[1];
    return true;
}

/* IIT's software lists a pentanomial's exponents in descending order. */
static bool read_exponents(DerReader in, unsigned *k)
{
    DerReader list;

    if (!der_read(&in, DER_SEQUENCE, &list))
        return read_small(&in, &k[2]) && in.size == 0;
    if (!read_small(&list, &k[0]) || !read_small(&list, &k[1]) || !read_small(&list, &k[2]))
        return false;
    if (k[0] > k[2]) {
        unsigned highest = k[0];

        k[0] = k[2];
        k[2] = highest;
    }
    return list.size == 0 && in.size == 0;
}

/* Compares a number with a little-endian one. Either may have leading zeros. */
static bool equals(DerReader number, bool big_endian, const uint8_t *expected, size_t size)
{
    for (size_t i = 0; i < number.size || i < size; i++) {
        uint8_t found = i < number.size ? number.data[big_endian ? number.size - 1 - i : i] : 0;

        if (found != (i < size ? expected[i] : 0))
            return false;
    }
    return true;
}

static bool describes(const Explicit *found, bool big_endian, const DstuCurve *curve)
{
    const DstuField *field = curve->field;
    uint8_t b[DSTU_MAX_BYTES], base[DSTU_MAX_BYTES], n[EC_MAX_BYTES] = {0};

    if (found->m != field->m || memcmp(found->k, field->k, sizeof field->k) != 0 || found->a != curve->a)
        return false;
    dstu_field_write(field, b, &curve->b);
    dstu_point_compress(curve, base, &curve->base);
    for (size_t i = 0; i < curve->n.limbs; i++)
        bytes_store_le64(n + 8 * i, curve->n.modulus.limb[i]);
    return equals(found->b, big_endian, b, field->bytes) && equals(found->n, true, n, sizeof n)
        && equals(found->base, big_endian, base, field->bytes);
}

/* ECBinary. A field without a polynomial is in normal basis. */
static const ProviderGroup *read_explicit(const ProviderKeyType *form, DerReader in)
{
    Explicit found = {0};
    DerReader version, field;

    der_read(&in, VERSION_TAG, &version);
    if (!der_read(&in, DER_SEQUENCE, &field) || !read_small(&field, &found.m))
        return malformed(form);
    if (field.size == 0)
        return dstu_refuse_normal_basis(form, in);
    if (!read_exponents(field, found.k) || !read_small(&in, &found.a)
        || !der_read(&in, DER_OCTET_STRING, &found.b) || !der_read(&in, DER_INTEGER, &found.n)
        || !der_read(&in, DER_OCTET_STRING, &found.base) || in.size != 0)
        return malformed(form);
    for (const ProviderGroup *group = dstu_groups; group->name; group++)
        if (describes(&found, is_big_endian(form), group->domain))
            return group;
    (void)PROVIDER_FAIL(INVALID_CURVE,
                        "the key's curve over GF(2^%u) is none of the named curves of DSTU 4145", found.m);
    return NULL;
}

/* Leaves *dke empty if there is none. */
static bool split(DerReader in, DerReader *curve, DerReader *dke)
{
    DerReader list, content;

    *dke = (DerReader){0};
    if (!der_read(&in, DER_SEQUENCE, &list) || in.size != 0)
        return false;
    *curve = list;
    if (!der_read(&list, DER_OID, &content) && !der_read(&list, DER_SEQUENCE, &content))
        return false;
    curve->size -= list.size;
    return list.size == 0
        || (der_read(&list, DER_OCTET_STRING, dke) && dke->size == DSTU_DKE_SIZE && list.size == 0);
}

/* Bouncy Castle's private keys have the curve's OID alone. */
bool dstu_keeps_parameters(DerReader in)
{
    return in.size == 0 || in.data[0] != DER_OID;
}

const ProviderGroup *dstu_read_parameters(const ProviderKeyType *form, DerReader in)
{
    DerReader curve = in, dke;
    DerOid oid;

    if (dstu_keeps_parameters(in) && !split(in, &curve, &dke))
        return malformed(form);
    if (der_read(&curve, DER_SEQUENCE, &curve))
        return read_explicit(form, curve);
    return der_read_oid(&curve, &oid) && curve.size == 0 ? provider_find_group(form, oid.text)
                                                         : malformed(form);
}

/* It writes the DKE even though it is the default, as most certificates do, because jkurwa reads the DKE from
 * there. */
void dstu_write_parameters(const ProviderGroup *group, DerWriter *out)
{
    uint8_t dke[DSTU_DKE_SIZE];
    size_t start = out->size;

    dstu_dke_write(dke, &dstu_dke_default);
    der_write_oid(out, group->oid);
    der_write(out, DER_OCTET_STRING, dke, sizeof dke);
    der_enclose(out, start, DER_SEQUENCE);
}

size_t dstu_read_key_dke(const ProviderKey *key, uint8_t out[PROVIDER_MAX_SETTING_SIZE])
{
    DerReader curve, dke;

    if (split((DerReader){key->parameters, key->parameters_size}, &curve, &dke) && dke.size > 0)
        memcpy(out, dke.data, DSTU_DKE_SIZE);
    else
        dstu_dke_write(out, &dstu_dke_default);
    return DSTU_DKE_SIZE;
}
