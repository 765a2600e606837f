/* Finds where elements start and end. value.c reads their values. */
#include "asn/reader.h"

#include "asn/header.h"

#include <inttypes.h>

AsnReader asn_reader(AsnBytes bytes, AsnArena *arena)
{
    return (AsnReader){.rest = bytes, .arena = arena};
}

bool asn_more(const AsnReader *in)
{
    return in->rest.size > 0;
}

unsigned asn_peek(const AsnReader *in)
{
    return asn_more(in) ? in->rest.data[0] : ASN_NONE;
}

void asn_error_expected(const AsnReader *in, const char *what, GError **error)
{
    error_set(error, ERROR_MALFORMED, "at offset %" PRIu64 ": expected %s", in->offset, what);
}

bool asn_end(const AsnReader *in, GError **error)
{
    return asn_header_expect(ASN_NONE, asn_peek(in), in->offset, error)
        && (!asn_more(in) || asn_expected(in, "no further element, found a zero tag", error));
}

static void advance(AsnReader *in, size_t size)
{
    in->rest.data += size;
    in->rest.size -= size;
    in->offset += size;
}

static bool read_header(AsnReader *in, AsnHeader *header, GError **error)
{
    if (!asn_header_parse(in->rest, in->rest.size, in->offset, header, error))
        return false;
    advance(in, header->size);
    return true;
}

/* Skips contents of indefinite length, including their end-of-contents octets. */
static bool skip_indefinite(AsnReader *in, GError **error)
{
    for (unsigned open = 1; open > 0;) {
        AsnHeader header;

        if (!asn_arena_check_depth(in->arena, in->depth + open, error) || !read_header(in, &header, error))
            return false;
        open += header.indefinite;
        open -= header.tag == ASN_NONE;
        advance(in, header.length);
    }
    return true;
}

bool asn_enter(AsnReader *in, unsigned tag, AsnReader *contents, GError **error)
{
    AsnHeader header;

    if (!asn_header_expect(tag, asn_peek(in), in->offset, error) || !read_header(in, &header, error)
        || !asn_arena_check_depth(in->arena, in->depth + !!(header.tag & ASN_CONSTRUCTED), error))
        return false;

    AsnReader inner = *in;
    inner.depth++;
    advance(in, header.length);
    if (header.indefinite && !skip_indefinite(in, error))
        return false;
    inner.rest.size -= in->rest.size + (header.indefinite ? 2 : 0);
    *contents = inner;
    return true;
}

bool asn_split(AsnReader *in, unsigned tag, AsnReader *element, GError **error)
{
    AsnReader start = *in, contents;

    if (!asn_enter(in, tag, &contents, error))
        return false;
    start.rest.size -= in->rest.size;
    *element = start;
    return true;
}

bool asn_read_element(AsnReader *in, unsigned tag, AsnBytes *element, GError **error)
{
    AsnReader alone;

    if (!asn_split(in, tag, &alone, error))
        return false;
    if (element)
        *element = alone.rest;
    return true;
}

bool asn_skip_optional(AsnReader *in, unsigned tag, GError **error)
{
    return asn_peek(in) != tag || asn_read_element(in, tag, NULL, error);
}
