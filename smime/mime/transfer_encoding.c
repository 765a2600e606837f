#include "smime/mime/transfer_encoding.h"

#include "base/base64.h"
#include "smime/mime/field_scanner.h"
#include "smime/mime/header.h"
#include "smime/mime/quoted_printable.h"

#include <string.h>

/* The standard's words in the order of SmimeEncoding, then misspellings that scripts send. */
static const struct {
    const char *name;
    SmimeEncoding encoding;
} labels[] = {
    {"7bit", SMIME_ENCODING_7BIT},     {"8bit", SMIME_ENCODING_8BIT},
    {"binary", SMIME_ENCODING_BINARY}, {"quoted-printable", SMIME_ENCODING_QUOTED},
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
    g_autofree char *text = smime_header_unfold(value);
    const char *start = skip_comments(text);

    start += strspn(start, " \t\"");
    g_autofree char *word = g_strndup(start, strcspn(start, " \t\"(;"));

    for (size_t i = 0; i < G_N_ELEMENTS(labels); i++)
        if (g_ascii_strcasecmp(word, labels[i].name) == 0)
            return labels[i].encoding;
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

bool smime_labels_conflict(const SmimeEntity *entity)
{
    const char *type = smime_entity_get(entity, "Content-Type");
    SmimeEncoding encoding = MAX(smime_encoding_of(entity), SMIME_ENCODING_BINARY);

    for (unsigned i = 0; i < entity->fields->len; i++) {
        const SmimeField *field = entity->fields->pdata[i];

        if (g_ascii_strcasecmp(field->name, SMIME_ENCODING_FIELD) == 0
            && MAX(encoding_named(field->value), SMIME_ENCODING_BINARY) != encoding)
            return true;
        if (field->value != type && g_ascii_strcasecmp(field->name, "Content-Type") == 0
            && !smime_header_values_equal(type, field->value)
            && (may_be_container(type) || may_be_container(field->value)))
            return true;
    }
    return false;
}

const char *smime_encoding_name(SmimeEncoding encoding)
{
    return labels[encoding].name;
}

bool smime_encoding_is_identity(SmimeEncoding encoding)
{
    return encoding <= SMIME_ENCODING_BINARY;
}

typedef enum {
    BEFORE_DIGITS,
    IN_LINE,
    AFTER_BLANK,
    AFTER_LINE,
    AFTER_DIGITS, /* padding or an empty line has ended them */
    IMPURE,
} Base64Place;

static bool is_digit(uint8_t c)
{
    return g_ascii_isalnum(c) || c == '+' || c == '/';
}

static Base64Place place_after(Base64Place place, uint8_t c)
{
    if (is_digit(c))
        return place == AFTER_BLANK || place == AFTER_DIGITS ? IMPURE : IN_LINE;
    if (c == '=')
        return AFTER_DIGITS;
    if (c == '\n' && place != BEFORE_DIGITS)
        return place == IN_LINE || place == AFTER_BLANK ? AFTER_LINE : AFTER_DIGITS;
    if (c == ' ' || c == '\t' || c == '\r' || c == '\n')
        return place == IN_LINE ? AFTER_BLANK : place;
    return IMPURE;
}

bool smime_base64_is_pure(const Blob *text, bool *is, GError **error)
{
    g_auto(BlobCursor) cursor = BLOB_CURSOR(text);
    Base64Place place = BEFORE_DIGITS;

    while (place != IMPURE && cursor.offset < blob_size(text)) {
        const uint8_t *data;
        size_t size;

        if (!blob_cursor_peek(&cursor, 1, &data, &size, error))
            return false;
        for (size_t i = 0; i < size && place != IMPURE; i++)
            place = place_after(place, data[i]);
        cursor.offset += size;
    }
    *is = place != IMPURE;
    return true;
}

bool smime_base64_ends_after(const Blob *text, uint64_t bytes, bool *ends, GError **error)
{
    g_auto(BlobCursor) cursor = BLOB_CURSOR(text);
    uint64_t digits = (bytes * 4 + 2) / 3;

    *ends = true;
    while (cursor.offset < blob_size(text)) {
        const uint8_t *data;
        size_t size;

        if (!blob_cursor_peek(&cursor, 1, &data, &size, error))
            return false;
        for (size_t i = 0; i < size; i++) {
            if (digits == 0) {
                *ends = !is_digit(data[i]);
                return true;
            }
            digits -= is_digit(data[i]);
        }
        cursor.offset += size;
    }
    return true;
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
