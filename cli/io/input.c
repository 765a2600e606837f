#include "cli/io/input.h"

#include "base/base64/base64.h"
#include "base/budget.h"
#include "base/spool.h"
#include "cli/io/files.h"
#include "smime/mime/byte_scan.h"
#include "smime/mime/header.h"
#include "smime/saved.h"

#include <string.h>

#define SAMPLE 16384
#define BASE64 G_CSET_A_2_Z G_CSET_a_2_z G_CSET_DIGITS "+/= \t\r\n"
#define PEM_BEGIN "-----BEGIN "

/* The start of the blob, followed by a NUL. */
static char *sample_of(const Blob *blob, size_t *size, GError **error)
{
    *size = MIN(blob_size(blob), SAMPLE);

    g_autofree char *sample = g_malloc0(*size + 4);
    return blob_read(blob, 0, sample, *size, error) ? g_steal_pointer(&sample) : NULL;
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

SmimeEntity *cli_parse_message(Blob *saved, GError **error)
{
    g_autoptr(Blob) sent = smime_saved_as_sent(saved, error);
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

/* The first two labels are from RFC 7468. Other programs write the rest; the last two are gpgsm's. */
static bool is_cms_label(const char *label)
{
    static const char *const known[] = {"CMS", "PKCS7", "PKCS #7", "SIGNED MESSAGE", "ENCRYPTED MESSAGE"};

    for (size_t i = 0; i < G_N_ELEMENTS(known); i++)
        if (g_str_has_prefix(label, known[i]))
            return true;
    return false;
}

static Blob *decode_pem(Blob *text, const char *sample, GError **error)
{
    const char *first = strstr(sample, PEM_BEGIN) + strlen(PEM_BEGIN);

    for (const char *at = sample; (at = strstr(at, PEM_BEGIN)); at++) {
        const char *label = at + strlen(PEM_BEGIN), *end = strstr(label, "-----");

        if (end && is_cms_label(label))
            return pem_body(text, end + strspn(end, "-") - sample, error);
    }
    return fail_null(error, ERROR_MALFORMED, "the input is a PEM block of %.*s, not a CMS object",
                     (int)MIN(strcspn(first, "-\r\n"), 40), first);
}

static bool read_text(CliInput *input, Blob *text, GError **error)
{
    size_t size;
    g_autofree char *sample = sample_of(text, &size, error);
    g_autoptr(SmimeEntity) message = sample ? smime_entity_parse(text, error) : NULL;
    g_autoptr(Blob) ber = NULL;

    if (!message)
        return false;
    if (smime_entity_get(message, "Content-Type") || smime_entity_get(message, "From")) {
        *input = (CliInput){CLI_SMIME, g_steal_pointer(&message)};
        return !smime_has_layer(input->message)
            || (input->layer = smime_layer_read(input->message, budget_limits(), error));
    }
    if (strstr(sample, PEM_BEGIN))
        ber = decode_pem(text, sample, error);
    else if (sample[strspn(sample, " \t\r\n")] == 'M' && strspn(sample, BASE64) == size)
        ber = base64_decode(text, error);
    else if (size == 0)
        return fail(error, ERROR_MALFORMED, "the input is empty");
    else
        return fail(error, ERROR_MALFORMED,
                    "at offset 0: expected a CMS object in DER, PEM or base64, or an S/MIME message");
    input->format = CLI_PEM;
    return ber && (input->layer = smime_layer_of_object(ber, budget_limits(), error));
}

bool cli_input_read_any(CliInput *input, const char *path, GError **error)
{
    g_autoptr(Blob) saved = cli_read(path, error);
    uint8_t first = 0;

    if (!saved || !blob_read(saved, 0, &first, MIN(blob_size(saved), 1), error))
        return false;
    if (first == ASN_SEQUENCE) {
        *input = (CliInput){CLI_DER, .layer = smime_layer_of_object(saved, budget_limits(), error)};
        return input->layer != NULL;
    }

    g_autoptr(Blob) text = smime_saved_as_sent(saved, error);
    return text && read_text(input, text, error);
}

bool cli_input_read(CliInput *input, const char *path, GError **error)
{
    return cli_input_read_any(input, path, error)
        && (input->layer
            || fail(error, ERROR_MALFORMED, "the message is neither signed nor encrypted with S/MIME"));
}

void cli_input_clear(CliInput *input)
{
    g_clear_pointer(&input->message, smime_entity_free);
    g_clear_pointer(&input->layer, smime_layer_free);
}

Blob *cli_input_content(const CliInput *input, const char *content_path, GError **error)
{
    const SmimeLayer *layer = input->layer;

    if (content_path && layer->content && blob_size(layer->content) > 0)
        return fail_null(error, ERROR_USAGE, "the input holds its own content; leave out --content");
    if (content_path)
        return cli_read(content_path, error);
    if (layer->content)
        return blob_ref(layer->content);
    if (layer->object->type == CMS_SIGNED && layer->object->signers->len == 0)
        return fail_null(error, ERROR_INVALID,
                         "there is no signature: the input holds certificates only; \"sealgate inspect "
                         "--certs\" prints them");
    return fail_null(error, ERROR_USAGE, "the content is detached; give it with --content");
}
