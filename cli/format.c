#include "cli/format.h"

#include "base/base64.h"
#include "base/spool.h"
#include "base/text.h"
#include "cli/cli.h"
#include "smime/canonical.h"
#include "smime/survey.h"
#include "smime/wrapper.h"

#include <string.h>

#define SAMPLE 16384
#define BASE64 G_CSET_A_2_Z G_CSET_a_2_z G_CSET_DIGITS "+/= \t\r\n"
#define PEM_BEGIN "-----BEGIN "

bool cli_format_parse(const char *word, CliFormat *format, GError **error)
{
    static const char *const words[] = {"smime", "der", "pem", NULL};
    unsigned index;

    if (!cli_choose("--format", word, words, &index, error))
        return false;
    *format = index;
    return true;
}

/* The start of the blob, followed by a NUL. */
static char *sample_of(const Blob *blob, size_t *size, GError **error)
{
    *size = MIN(blob_size(blob), SAMPLE);

    g_autofree char *sample = g_malloc0(*size + 4);
    return blob_read(blob, 0, sample, *size, error) ? g_steal_pointer(&sample) : NULL;
}

static Blob *from_offset(Blob *blob, uint64_t offset)
{
    return blob_slice(blob, offset, blob_size(blob) - offset);
}

static bool is_utf16(const char *sample, size_t size)
{
    const uint8_t *start = (const uint8_t *)sample;

    return size >= 4
        && (start[0] + start[1] == 0xff + 0xfe || (!start[0] && start[1] && !start[2] && start[3])
            || (start[0] && !start[1] && start[2] && !start[3]));
}

/* Undoes what saving did to a text file. */
static Blob *as_sent(Blob *saved, GError **error)
{
    size_t size;
    g_autofree char *sample = sample_of(saved, &size, error);

    if (!sample)
        return NULL;
    if (is_utf16(sample, size) && blob_size(saved) <= limits_default.message_size) {
        g_autoptr(GBytes) wide = blob_load(saved, error);
        g_autoptr(GBytes) text = wide ? text_decode(wide, NULL) : NULL;

        if (!wide || text)
            return text ? blob_new_bytes(text) : NULL;
    }

    const char *start = g_str_has_prefix(sample, "\xef\xbb\xbf") ? sample + 3 : sample;
    if (g_str_has_prefix(start, "From ") && start[5 + strspn(start + 5, " \t")] != ':' && strchr(start, '\n'))
        start = strchr(start, '\n') + 1;
    return from_offset(saved, start - sample);
}

/* An MTA hands over CRLF lines. Where the first line has one already, a bare LF is binary content. */
static Blob *with_crlf(Blob *text, GError **error)
{
    size_t size;
    g_autofree char *sample = sample_of(text, &size, error);
    const char *end = sample ? strchr(sample, '\n') : NULL;

    if (!end || (end > sample && end[-1] == '\r'))
        return sample ? blob_ref(text) : NULL;

    g_autoptr(Sink) spool = spool_new();
    smime_write_crlf(text, spool);
    return spool_finish(spool, error);
}

SmimeEntity *cli_read_message(const char *path, GError **error)
{
    g_autoptr(Blob) saved = cli_read(path, error);
    g_autoptr(Blob) sent = saved ? as_sent(saved, error) : NULL;
    g_autoptr(Blob) lines = sent ? with_crlf(sent, error) : NULL;
    g_autoptr(SmimeEntity) message = lines ? smime_entity_parse(lines, error) : NULL;

    /* Without a header it is no message but a file, and every byte of it is content. */
    if (message && message->fields->len == 0 && blob_size(message->body) > 0)
        return smime_entity_parse(saved, error);
    return g_steal_pointer(&message);
}

/* The base64 between the first line of `text` and the next dash. */
static Blob *pem_body(Blob *text, size_t start, GError **error)
{
    g_auto(BlobCursor) cursor = BLOB_CURSOR(text);
    const uint8_t *data, *dash = NULL;
    size_t size;

    for (cursor.offset = start; !dash; cursor.offset += dash ? (size_t)(dash - data) : size) {
        if (!blob_cursor_peek(&cursor, 1, &data, &size, error))
            return NULL;
        if (size == 0)
            return fail_null(error, ERROR_MALFORMED, "the PEM block is cut short: it has no END line");
        dash = memchr(data, '-', size);
    }

    g_autoptr(Blob) body = blob_slice(text, start, cursor.offset - start);
    return base64_decode(body, error);
}

static Blob *decode_pem(Blob *text, const char *sample, GError **error)
{
    const char *first = strstr(sample, PEM_BEGIN) + strlen(PEM_BEGIN);

    for (const char *at = sample; (at = strstr(at, PEM_BEGIN)); at++) {
        const char *label = at + strlen(PEM_BEGIN), *end = strstr(label, "-----");

        if (end
            && (g_str_has_prefix(label, "CMS") || g_str_has_prefix(label, "PKCS7")
                || g_str_has_prefix(label, "PKCS #7") || g_str_has_prefix(label, "SIGNED MESSAGE")))
            return pem_body(text, end + strspn(end, "-") - sample, error);
    }
    return fail_null(error, ERROR_MALFORMED, "the input is a PEM block of %.*s, not a CMS object",
                     (int)MIN(strcspn(first, "-\r\n"), 40), first);
}

static SmimeLayer *layer_of_text(Blob *text, GError **error)
{
    size_t size;
    g_autofree char *sample = sample_of(text, &size, error);
    g_autoptr(SmimeEntity) message = sample ? smime_entity_parse(text, error) : NULL;
    g_autoptr(Blob) ber = NULL;

    if (!message)
        return NULL;
    if (smime_has_layer(message))
        return smime_layer_read(message, &limits_default, error);
    if (smime_entity_get(message, "Content-Type") || smime_entity_get(message, "From"))
        return fail_null(error, ERROR_MALFORMED, "the message is neither signed nor encrypted with S/MIME");
    if (strstr(sample, PEM_BEGIN))
        ber = decode_pem(text, sample, error);
    else if (sample[strspn(sample, " \t\r\n")] == 'M' && strspn(sample, BASE64) == size)
        ber = base64_decode(text, error);
    else
        return fail_null(error, ERROR_MALFORMED, "the input is %s",
                         size ? "not a CMS object in DER, PEM or base64, nor an S/MIME message" : "empty");
    return ber ? smime_layer_of_object(ber, &limits_default, error) : NULL;
}

SmimeLayer *cli_read_layer(const char *path, GError **error)
{
    g_autoptr(Blob) saved = cli_read(path, error);
    uint8_t first = 0;

    if (!saved || !blob_read(saved, 0, &first, MIN(blob_size(saved), 1), error))
        return NULL;
    if (first == ASN_SEQUENCE)
        return smime_layer_of_object(saved, &limits_default, error);

    g_autoptr(Blob) text = as_sent(saved, error);
    return text ? layer_of_text(text, error) : NULL;
}

bool cli_content_read(CliContent *content, const char *path, CliFormat format, GError **error)
{
    if (format != CLI_SMIME)
        content->bytes = cli_read(path, error);
    else if ((content->message = cli_read_message(path, error)))
        content->bytes = smime_canonicalize(content->message, &limits_default, &content->relay_safe, error);
    return content->bytes != NULL;
}

void cli_content_clear(CliContent *content)
{
    g_clear_pointer(&content->message, smime_entity_free);
    g_clear_pointer(&content->bytes, blob_unref);
}

bool cli_write_message(const char *path, const SmimeEntity *message, const SmimeEntity *protected,
                       GError **error)
{
    g_autoptr(SmimeEntity) whole = smime_replace_content(message, protected);
    g_autoptr(Blob) bytes = smime_entity_serialize(whole, error);

    return bytes && cli_write(path, bytes, 0666, error);
}

bool cli_write_object(const char *path, const Blob *der, CliFormat format, GError **error)
{
    if (format == CLI_DER)
        return cli_write(path, der, 0666, error);

    g_autoptr(Sink) spool = spool_new();
    g_autoptr(Sink) encoder = base64_pem_encoder_new(spool);
    sink_print(spool, PEM_BEGIN "CMS-----\n");
    blob_write(der, encoder);
    if (!sink_finish(encoder, error))
        return false;
    sink_print(spool, "-----END CMS-----\n");

    g_autoptr(Blob) pem = spool_finish(spool, error);
    return pem && cli_write(path, pem, 0666, error);
}
