/* DomainParameters (STB 34.101.45, annex D). Explicit parameters must be those of a standard curve, because
 * validating any other curve would need primality tests on untrusted input. */
#include "crypto/bign/family.h"
#include "crypto/bytes.h"
#include "crypto/ec/curve.h"

#define PRIME_FIELD BIGN_ARC "45.4.1"

static bool read_exactly(DerReader *in, uint8_t tag, const uint8_t *expected, size_t size)
{
    DerReader content;

    return der_read(in, tag, &content) && content.size == size && memcmp(content.data, expected, size) == 0;
}

static bool read_one(DerReader *in)
{
    return read_exactly(in, DER_INTEGER, (const uint8_t[]){1}, 1);
}

/* Every standard p and q has its top bit set, so its INTEGER starts with a zero byte. */
static bool read_modulus(DerReader *in, const EcField *field)
{
    uint8_t little[EC_MAX_BYTES], big[1 + EC_MAX_BYTES] = {0};

    for (size_t i = 0; i < field->limbs; i++)
        bytes_store_le64(little + 8 * i, field->modulus.limb[i]);
    bytes_reverse(big + 1, little, field->bytes);
    return read_exactly(in, DER_INTEGER, big, 1 + field->bytes);
}

static bool read_element(DerReader *in, const EcField *p, const EcElement *element)
{
    uint8_t little[EC_MAX_BYTES];

    ec_field_encode(p, little, element);
    return read_exactly(in, DER_OCTET_STRING, little, p->bytes);
}

static bool read_field(DerReader *in, const EcCurve *curve)
{
    DerReader fields;
    DerOid type;

    return der_read(in, DER_SEQUENCE, &fields) && der_read_oid(&fields, &type)
        && strcmp(type.text, PRIME_FIELD) == 0 && read_modulus(&fields, &curve->p) && fields.size == 0;
}

/* The seed is ignored: it only shows how b was chosen. */
static bool read_equation(DerReader *in, const EcCurve *curve)
{
    DerReader fields, seed;

    return der_read(in, DER_SEQUENCE, &fields) && read_element(&fields, &curve->p, &curve->a)
        && read_element(&fields, &curve->p, &curve->b)
        && (fields.size == 0 || der_read(&fields, DER_BIT_STRING, &seed)) && fields.size == 0;
}

/* The base point is given by its y alone, and the cofactor is optional. */
static bool spells(DerReader in, const EcCurve *curve)
{
    return curve && read_one(&in) && read_field(&in, curve) && read_equation(&in, curve)
        && read_element(&in, &curve->p, &curve->base.y) && read_modulus(&in, &curve->q)
        && (in.size == 0 || read_one(&in)) && in.size == 0;
}

static const ProviderGroup *find_spelled(const ProviderKeyType *type, DerReader fields)
{
    for (const ProviderGroup *group = type->groups; group->name; group++)
        if (spells(fields, ec_curve_get(group->domain)))
            return group;
    (void)PROVIDER_FAIL(INVALID_CURVE, "the curve of the bign key is not a standard one");
    return NULL;
}

const ProviderGroup *bign_read_parameters(const ProviderKeyType *type, DerReader in)
{
    DerReader named = in, fields;
    DerOid oid;

    if (der_read_oid(&named, &oid) && named.size == 0)
        return provider_find_group(type, oid.text);
    if (der_read(&in, DER_SEQUENCE, &fields) && in.size == 0)
        return find_spelled(type, fields);
    (void)PROVIDER_FAIL(BAD_ENCODING, "the parameters of the bign key are missing or malformed");
    return NULL;
}
