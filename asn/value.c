/* Reads the values of the universal types: strings, integers, OIDs and times. reader.h declares these
 * functions. */
#include "asn/reader.h"

#include "base/openssl.h"

#include <limits.h>

#define OID_SIZE_MAX 128
#define FIRST_TIME (-62135596800)
#define LAST_TIME 253402300799

bool asn_peek_string(const AsnReader *in, unsigned tag)
{
    return (asn_peek(in) & ~(unsigned)ASN_CONSTRUCTED) == tag;
}

/* X.690 8.7.3: the pieces of a constructed string are OCTET STRINGs, whatever the outer tag is. They may be
 * constructed too. */
static bool join_pieces(AsnReader *in, unsigned tag, GByteArray *joined, GError **error)
{
    bool whole = asn_peek(in) != (tag | ASN_CONSTRUCTED);
    AsnReader contents;

    if (!asn_enter(in, whole ? tag : tag | ASN_CONSTRUCTED, &contents, error))
        return false;
    if (whole)
        g_byte_array_append(joined, contents.rest.data, contents.rest.size);
    while (!whole && asn_more(&contents))
        if (!join_pieces(&contents, ASN_OCTET_STRING, joined, error))
            return false;
    return true;
}

bool asn_read_string(AsnReader *in, unsigned tag, AsnBytes *value, GError **error)
{
    if (asn_peek(in) == (tag | ASN_CONSTRUCTED)) {
        g_autoptr(GByteArray) joined = g_byte_array_new();

        if (!join_pieces(in, tag, joined, error))
            return false;
        *value = asn_arena_keep_bytes(in->arena, g_byte_array_free_to_bytes(g_steal_pointer(&joined)));
        return true;
    }

    AsnReader contents;
    if (!asn_enter(in, tag, &contents, error))
        return false;
    *value = contents.rest;
    return true;
}

bool asn_read_octets(AsnReader *in, AsnBytes *value, GError **error)
{
    return asn_read_string(in, ASN_OCTET_STRING, value, error);
}

bool asn_read_bits(AsnReader *in, AsnBytes *value, GError **error)
{
    AsnReader bits;

    if (!asn_enter(in, ASN_BIT_STRING, &bits, error))
        return false;
    if (!asn_more(&bits) || bits.rest.data[0] != 0)
        return asn_expected(&bits, "a BIT STRING of whole bytes", error);
    *value = (AsnBytes){bits.rest.data + 1, bits.rest.size - 1};
    return true;
}

bool asn_read_uint(AsnReader *in, unsigned *value, GError **error)
{
    AsnReader digits;
    uint64_t number = 0;

    if (!asn_enter(in, ASN_INTEGER, &digits, error))
        return false;
    for (size_t i = 0; i < digits.rest.size && number <= INT_MAX; i++)
        number = number << 8 | digits.rest.data[i];
    if (!asn_more(&digits) || digits.rest.data[0] & 0x80 || number > INT_MAX)
        return asn_expected(&digits, "an INTEGER from 0 to 2147483647", error);
    *value = number;
    return true;
}

bool asn_read_oid(AsnReader *in, const char **oid, GError **error)
{
    AsnReader element;
    char text[4 * OID_SIZE_MAX + 8];

    if (!asn_split(in, ASN_OID, &element, error))
        return false;

    const uint8_t *der = element.rest.data;
    ASN1_OBJECT *object =
        element.rest.size <= OID_SIZE_MAX ? d2i_ASN1_OBJECT(NULL, &der, element.rest.size) : NULL;
    int length = object ? OBJ_obj2txt(text, sizeof text, object, 1) : 0;
    ASN1_OBJECT_free(object);
    if (length <= 0)
        return asn_expected(&element, "a well-formed OBJECT IDENTIFIER", error);
    *oid = asn_arena_keep(in->arena, g_strdup(text), g_free);
    return true;
}

bool asn_read_time(AsnReader *in, int64_t *time, GError **error)
{
    AsnReader element;
    struct tm fields;

    if (!asn_split(in, asn_peek(in) == ASN_GENERALIZED_TIME ? ASN_GENERALIZED_TIME : ASN_UTC_TIME, &element,
                   error))
        return false;

    const uint8_t *der = element.rest.data;
    ASN1_TIME *parsed = d2i_ASN1_TIME(NULL, &der, element.rest.size);
    bool valid = parsed && ASN1_TIME_to_tm(parsed, &fields);
    ASN1_TIME_free(parsed);
    if (!valid)
        return asn_expected(&element, "a valid date and time", error);
    *time = timegm(&fields);
    return (*time >= FIRST_TIME && *time <= LAST_TIME)
        || asn_expected(&element, "a time in the years 1 to 9999", error);
}
