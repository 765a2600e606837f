#include "smime/mime/leaf_encoding.h"

#include "base/spool.h"
#include "smime/mime/byte_scan.h"

/* In UTF-16 and UTF-32, the byte of an LF is part of many characters. */
static bool is_line_text(GMimeContentType *type, const SmimeByteScan *scan)
{
    const char *charset = g_mime_content_type_get_parameter(type, "charset");
    bool wide = charset
        && (g_ascii_strncasecmp(charset, "utf-16", 6) == 0 || g_ascii_strncasecmp(charset, "utf-32", 6) == 0);

    return g_mime_content_type_is_type(type, "text", "*") && !wide && !(scan->found & SMIME_HAS_NUL);
}

bool smime_leaf_encoding_choose(const SmimeEntity *part, GMimeContentType *type, unsigned unsafe_flags,
                                SmimeLeafEncoding *choice, GError **error)
{
    SmimeEncoding from = smime_encoding_of(part);
    SmimeByteScan scan;

    if (!smime_byte_scan(part->body, &scan, error))
        return false;
    if (from == SMIME_ENCODING_BINARY)
        unsafe_flags |= SMIME_HAS_BARE_LF;
    *choice = (SmimeLeafEncoding){.from = from,
                                  .to = from,
                                  .convert = scan.found & unsafe_flags,
                                  .add_crs = scan.found & SMIME_HAS_BARE_LF};
    if (!smime_encoding_is_identity(from))
        return true;
    if (!choice->convert) {
        choice->to = SMIME_ENCODING_7BIT;
        return true;
    }
    bool lines = from != SMIME_ENCODING_BINARY && is_line_text(type, &scan);
    /* If more than one byte in six needs an escape, base64 is shorter. */
    bool readable = lines && scan.high_bytes <= blob_size(part->body) / 6;

    choice->add_crs &= lines;
    choice->to = readable ? SMIME_ENCODING_QUOTED_PRINTABLE : SMIME_ENCODING_BASE64;
    return true;
}

bool smime_leaf_encoding_write(const SmimeLeafEncoding *choice, const Blob *body, Sink *out, GError **error)
{
    bool decode = choice->convert && !smime_encoding_is_identity(choice->from);
    g_autoptr(Sink) encoder = choice->convert ? smime_encoder_new(choice->to, out) : NULL;
    g_autoptr(Sink) decoder = decode ? smime_decoder_new(choice->from, encoder) : NULL;
    Sink *first = decoder ? decoder : encoder ? encoder : out;

    if (choice->add_crs)
        smime_write_crlf(body, first);
    else
        spool_share(body, first);
    return (!decoder || sink_finish(decoder, error)) && (!encoder || sink_finish(encoder, error))
        && sink_check(out, error);
}
