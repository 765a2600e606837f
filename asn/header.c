#include "asn/header.h"

#include <inttypes.h>

#define AT "at offset %" PRIu64 ": "

static bool fail_truncated(uint64_t offset, GError **error)
{
    return fail(error, ERROR_MALFORMED, AT "expected a tag and a length, but the data ends", offset);
}

bool asn_header_parse(AsnBytes window, uint64_t remaining, uint64_t offset, AsnHeader *header, GError **error)
{
    size_t size = MIN(MIN(window.size, remaining), ASN_HEADER_MAX), at = 1;

    if (size < 2)
        return fail_truncated(offset, error);
    *header = (AsnHeader){.tag = window.data[0]};
    if ((header->tag & 0x1f) == 0x1f)
        while (at < size && window.data[at++] & 0x80)
            continue;
    if (at == size)
        return fail_truncated(offset, error);

    unsigned first = window.data[at++];
    header->indefinite = first == 0x80;
    header->length = first < 0x80 ? first : 0;
    for (unsigned left = first > 0x80 ? first & 0x7f : 0; left > 0; left--) {
        if (at == size)
            return fail_truncated(offset, error);
        if (header->length >> 55)
            return fail(error, ERROR_MALFORMED, AT "expected a length, found an impossibly large one",
                        offset);
        header->length = header->length << 8 | window.data[at++];
    }
    header->size = at;

    if (header->indefinite && !(header->tag & ASN_CONSTRUCTED))
        return fail(error, ERROR_MALFORMED, AT "expected a definite length on a primitive element", offset);
    if (header->tag == ASN_NONE && first != 0)
        return fail(error, ERROR_MALFORMED, AT "expected an element, found a zero tag", offset);
    if (header->length > remaining - at)
        return fail(error, ERROR_MALFORMED,
                    AT "expected %" PRIu64 " bytes of contents, but only %" PRIu64 " follow", offset,
                    header->length, remaining - at);
    return true;
}

static char *tag_name(unsigned tag)
{
    static const char *const names[] = {
        [ASN_NONE] = "no further element",
        [ASN_BOOLEAN] = "BOOLEAN",
        [ASN_INTEGER] = "INTEGER",
        [ASN_BIT_STRING] = "BIT STRING",
        [ASN_OCTET_STRING] = "OCTET STRING",
        [ASN_NULL] = "NULL",
        [ASN_OID] = "OBJECT IDENTIFIER",
        [ASN_UTC_TIME] = "UTCTime",
        [ASN_GENERALIZED_TIME] = "GeneralizedTime",
        [ASN_SEQUENCE] = "SEQUENCE",
        [ASN_SET] = "SET",
    };

    if (tag == ASN_ANY)
        return g_strdup("an element");
    if (tag < G_N_ELEMENTS(names) && names[tag])
        return g_strdup(names[tag]);
    if ((tag & 0xc0) == 0x80)
        return g_strdup_printf("%s[%u]", tag & ASN_CONSTRUCTED ? "" : "primitive ", tag & 0x1f);
    return g_strdup_printf("tag 0x%02x", tag);
}

bool asn_header_expect(unsigned wanted, unsigned found, uint64_t offset, GError **error)
{
    if (wanted == ASN_ANY ? found != ASN_NONE : found == wanted)
        return true;

    g_autofree char *wanted_name = tag_name(wanted);
    g_autofree char *found_name = tag_name(found);
    return fail(error, ERROR_MALFORMED, AT "expected %s, found %s", offset, wanted_name, found_name);
}
