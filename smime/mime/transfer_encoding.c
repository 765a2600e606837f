#include "smime/mime/transfer_encoding.h"

#include "base/base64/base64.h"
#include "base/spool.h"
#include "smime/mime/field_scanner.h"
#include "smime/mime/field_value.h"
#include "smime/mime/quoted_printable.h"

#include <string.h>

/* The standard names in the order of SmimeEncoding, then misspellings that scripts send. */
static const struct {
    const char *name;
    SmimeEncoding encoding;
} encoding_names[] = {
    {"7bit", SMIME_ENCODING_7BIT},     {"8bit", SMIME_ENCODING_8BIT},
    {"binary", SMIME_ENCODING_BINARY}, {"quoted-printable", SMIME_ENCODING_QUOTED_PRINTABLE},
    {"base64", SMIME_ENCODING_BASE64}, {"7-bit", SMIME_ENCODING_8BIT},
    {"7bits", SMIME_ENCODING_8BIT},    {"8-bit", SMIME_ENCODING_8BIT},
    {"8bits", SMIME_ENCODING_8BIT},    {"", SMIME_ENCODING_8BIT},
};

/* Skips the comments at the start of the text. Each ends at its first ")". */
static const char *skip_comments(const char *text)
{
    static const SmimeScannerRules rules = {.ignores_nesting = true, .escapable = ""};

    for (const char *end; *text == '(' && (end = smime_scanner_read_enclosed(text, &rules, NULL));)
        text = end;
    return text;
}

static SmimeEncoding encoding_named(const char *value)
{
    g_autofree char *text = smime_value_unfold(value);
    const char *start = skip_comments(text);

    start += strspn(start, " \t\"");
    g_autofree char *word = g_strndup(start, strcspn(start, " \t\"(;"));

    for (size_t i = 0; i < G_N_ELEMENTS(encoding_names); i++)
        if (g_ascii_strcasecmp(word, encoding_names[i].name) == 0)
            return encoding_names[i].encoding;
    return SMIME_ENCODING_OTHER;
}

SmimeEncoding smime_encoding_of(const SmimeEntity *entity)
{
    const char *value = smime_entity_get(entity, SMIME_ENCODING_FIELD);

    return value ? encoding_named(value) : SMIME_ENCODING_7BIT;
}

static bool may_be_container(const char *type)
{
    return strcasestr(type, "multipart") || strcasestr(type, "message");
}

bool smime_type_or_encoding_conflicts(const SmimeEntity *entity)
{
    const char *type = smime_entity_get(entity, "Content-Type");
    SmimeEncoding encoding = MAX(smime_encoding_of(entity), SMIME_ENCODING_BINARY);

    for (unsigned i = 0; i < entity->fields->len; i++) {
        const SmimeField *field = entity->fields->pdata[i];

        if (g_ascii_strcasecmp(field->name, SMIME_ENCODING_FIELD) == 0
            && MAX(encoding_named(field->value), SMIME_ENCODING_BINARY) != encoding)
            return true;
        if (field->value != type && g_ascii_strcasecmp(field->name, "Content-Type") == 0
            && !smime_values_equal(type, field->value)
            && (may_be_container(type) || may_be_container(field->value)))
            return true;
    }
    return false;
}

const char *smime_encoding_name(SmimeEncoding encoding)
{
    return encoding_names[encoding].name;
}

bool smime_encoding_is_identity(SmimeEncoding encoding)
{
    return encoding <= SMIME_ENCODING_BINARY;
}

Sink *smime_encoder_new(SmimeEncoding encoding, Sink *next)
{
    return encoding == SMIME_ENCODING_BASE64 ? base64_mime_encoder_new(next)
                                             : smime_quoted_printable_encoder_new(next);
}

Sink *smime_decoder_new(SmimeEncoding encoding, Sink *next)
{
    return encoding == SMIME_ENCODING_BASE64 ? base64_decoder_new(next)
                                             : smime_quoted_printable_decoder_new(next);
}

Blob *smime_entity_decode(const SmimeEntity *entity, GError **error)
{
    SmimeEncoding encoding = smime_encoding_of(entity);

    if (encoding == SMIME_ENCODING_OTHER)
        return fail_null(error, ERROR_MALFORMED,
                         "the Content-Transfer-Encoding is not one that MIME defines");
    if (smime_encoding_is_identity(encoding))
        return blob_ref(entity->body);
    g_autoptr(Sink) spool = spool_new();
    g_autoptr(Sink) decoder = smime_decoder_new(encoding, spool);

    blob_write(entity->body, decoder);
    return sink_finish(decoder, error) ? spool_finish(spool, error) : NULL;
}
