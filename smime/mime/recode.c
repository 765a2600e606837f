#include "smime/mime/recode.h"

#include "base/spool.h"
#include "smime/mime/byte_scan.h"

/* In UTF-16 and UTF-32, the byte of an LF is part of many characters. */
static bool is_line_text(GMimeContentType *type, const SmimeByteScan *survey)
{
    const char *charset = g_mime_content_type_get_parameter(type, "charset");
    bool wide = charset
        && (g_ascii_strncasecmp(charset, "utf-16", 6) == 0 || g_ascii_strncasecmp(charset, "utf-32", 6) == 0);

    return g_mime_content_type_is_type(type, "text", "*") && !wide && !(survey->found & SMIME_HAS_NUL);
}

bool smime_recoding_choose(const SmimeEntity *part, GMimeContentType *type, unsigned faults,
                           SmimeRecoding *recoding, GError **error)
{
    SmimeEncoding from = smime_encoding_of(part);
    SmimeByteScan survey;

    if (!smime_byte_scan(part->body, &survey, error))
        return false;
    if (from == SMIME_ENCODING_BINARY)
        faults |= SMIME_HAS_BARE_LF;
    *recoding = (SmimeRecoding){.from = from,
                                .to = from,
                                .convert = survey.found & faults,
                                .add_crs = survey.found & SMIME_HAS_BARE_LF};
    if (!smime_encoding_is_identity(from))
        return true;
    if (!recoding->convert) {
        recoding->to = SMIME_ENCODING_7BIT;
        return true;
    }
    bool lines = from != SMIME_ENCODING_BINARY && is_line_text(type, &survey);
    /* Past one escape in six bytes, base64 is the shorter. */
    bool readable = lines && survey.high_bytes <= blob_size(part->body) / 6;

    recoding->add_crs &= lines;
    recoding->to = readable ? SMIME_ENCODING_QUOTED : SMIME_ENCODING_BASE64;
    return true;
}

bool smime_recoding_write(const SmimeRecoding *recoding, const Blob *body, Sink *out, GError **error)
{
    bool decode = recoding->convert && !smime_encoding_is_identity(recoding->from);
    g_autoptr(Sink) encoder = recoding->convert ? smime_encoder_new(recoding->to, out) : NULL;
    g_autoptr(Sink) decoder = decode ? smime_decoder_new(recoding->from, encoder) : NULL;
    Sink *first = decoder ? decoder : encoder ? encoder : out;

    if (recoding->add_crs)
        smime_write_crlf(body, first);
    else
        spool_share(body, first);
    return (!decoder || sink_finish(decoder, error)) && (!encoder || sink_finish(encoder, error))
        && sink_check(out, error);
}
