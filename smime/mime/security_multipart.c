#include "smime/mime/security_multipart.h"

#include "smime/mime/byte_scan.h"
#include "smime/mime/field_value.h"
#include "smime/mime/header.h"
#include "smime/mime/multipart.h"
#include "smime/mime/transfer_encoding.h"

#include <string.h>

enum {
    PREAMBLE_MAX = 1024 /* enough for any notice to users whose program does not know MIME */
};

bool smime_check_type_and_encoding(const SmimeEntity *entity, GError **error)
{
    if (smime_entity_count(entity, "Content-Type") > 1)
        return fail(error, ERROR_MALFORMED, "there is more than one Content-Type field");
    if (smime_entity_count(entity, SMIME_ENCODING_FIELD) > 1)
        return fail(error, ERROR_MALFORMED, "there is more than one " SMIME_ENCODING_FIELD " field");
    if (smime_header_has_bare_cr(entity))
        return fail(error, ERROR_MALFORMED, "a header field contains a bare CR");
    return smime_header_check_content_limits(entity, error);
}

/* Mail programs read comments, backslashes, encoded words and RFC 2231 in a boundary differently. So the
 * parameter must be written exactly as GMime has decoded it, with or without quotes. */
static bool is_plain_boundary(const char *piece, const char *boundary)
{
    const char *value = piece + strlen("boundary");
    g_autofree char *quoted = g_strconcat("\"", boundary, "\"", NULL);

    value += strspn(value, " \t");
    if (*value++ != '=' || strpbrk(boundary, "\"\\") || strstr(boundary, "=?")
        || g_str_has_suffix(boundary, " "))
        return false;
    value += strspn(value, " \t");
    return g_str_equal(value, quoted) || (g_str_equal(value, boundary) && !strpbrk(value, " \t(),'"));
}

static bool check_parameters(const SmimeEntity *entity, const char *boundary, GError **error)
{
    g_auto(GStrv) pieces = smime_value_split(smime_entity_get(entity, "Content-Type"));
    unsigned boundaries = 0, protocols = 0;
    bool plain = false;

    for (char **piece = pieces; *piece; piece++) {
        g_autofree char *name = smime_value_parameter_name(*piece);
        g_autofree char *lower = g_ascii_strdown(*piece, -1);

        /* The word also counts inside another value or a comment, because a simple parser would find it
         * there. */
        boundaries += strstr(lower, "boundary") != NULL;
        protocols += g_str_equal(name, "protocol") && !g_str_has_prefix(lower, "protocol*");
        plain |= g_str_equal(name, "boundary") && is_plain_boundary(*piece, boundary);
    }
    if (boundaries > 1 || protocols > 1)
        return fail(error, ERROR_MALFORMED, "the Content-Type has more than one %s parameter",
                    boundaries > 1 ? "boundary" : "protocol");
    return plain || fail(error, ERROR_MALFORMED, "the boundary parameter can be read in more than one way");
}

static bool read_part(SmimeMultipart *parts, SmimeSecurityMultipart *multipart, unsigned index,
                      GError **error)
{
    multipart->offsets[index] = parts->start;
    if (parts->delimiter != SMIME_DELIMITER_PART)
        return fail(error, ERROR_MALFORMED, "the multipart has fewer than two parts");
    if (!smime_multipart_next(parts, error))
        return false;
    multipart->parts[index] = blob_ref(parts->piece);
    return true;
}

static bool read_preamble(SmimeMultipart *parts, SmimeSecurityMultipart *multipart, GError **error)
{
    if (!smime_multipart_next(parts, error))
        return false;
    if (parts->delimiter != SMIME_DELIMITER_NONE && blob_size(parts->piece) > PREAMBLE_MAX)
        return fail(error, ERROR_MALFORMED, "more than %d bytes of unprotected text precede the first part",
                    PREAMBLE_MAX);
    multipart->preamble = blob_ref(parts->piece);
    return true;
}

static bool check_end(const SmimeMultipart *parts, GError **error)
{
    g_autoptr(Blob) epilogue = smime_multipart_rest(parts);
    SmimeByteScan scan;
    bool hidden;

    if (parts->delimiter == SMIME_DELIMITER_PART)
        return fail(error, ERROR_MALFORMED, "the multipart has more than two parts");
    if (parts->delimiter == SMIME_DELIMITER_NONE)
        return fail(error, ERROR_MALFORMED, "the multipart has no closing boundary");
    if (!smime_byte_scan(epilogue, &scan, error) || !smime_multipart_has_cr_delimiter(parts, &hidden, error))
        return false;
    if (scan.found & SMIME_HAS_TEXT)
        return fail(error, ERROR_MALFORMED, "unprotected text follows the closing boundary");
    if (parts->lookalike || hidden)
        return fail(error, ERROR_MALFORMED, "some mail clients would read another line as the boundary");
    return true;
}

void smime_security_multipart_clear(SmimeSecurityMultipart *multipart)
{
    g_clear_pointer(&multipart->preamble, blob_unref);
    g_clear_pointer(&multipart->parts[0], blob_unref);
    g_clear_pointer(&multipart->parts[1], blob_unref);
}

bool smime_security_multipart_split(const SmimeEntity *entity, SmimeSecurityMultipart *multipart,
                                    GError **error)
{
    g_autoptr(GMimeContentType) type = smime_entity_type(entity);
    const char *boundary = smime_multipart_boundary(type);

    if (!smime_check_type_and_encoding(entity, error))
        return false;
    if (!boundary)
        return fail(error, ERROR_MALFORMED, "the multipart has no usable boundary parameter");
    if (!smime_encoding_is_identity(smime_encoding_of(entity)))
        return fail(error, ERROR_MALFORMED, "the multipart itself has a transfer encoding");
    g_autoptr(SmimeMultipart) parts = smime_multipart_new(entity->body, boundary);

    return check_parameters(entity, boundary, error) && read_preamble(parts, multipart, error)
        && read_part(parts, multipart, 0, error) && read_part(parts, multipart, 1, error)
        && check_end(parts, error);
}
