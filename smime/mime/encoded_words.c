#include "smime/mime/encoded_words.h"

#include "smime/mime/encoded_words_decode.h"
#include "smime/mime/field_value.h"

#include <string.h>

#define MASK "\x1f"

enum {
    READING_OVERHEAD = 512 /* added to each field's size, to limit the number of short fields too */
};

/* ESC shifts between the charsets of ISO 2022. */
static bool is_utf8(const char *text)
{
    return g_utf8_validate(text, -1, NULL) && !strchr(text, '\033');
}

static bool is_garbled(const char *reading)
{
    return strstr(reading, SMIME_REPLACEMENT) || strchr(reading, '\033');
}

static const char *usual_charset(const char *text)
{
    return g_utf8_validate(text, -1, NULL) ? "utf-8" : "windows-1252";
}

const char *smime_words_legacy_charset(GMimeContentType *type)
{
    const char *charset = g_mime_content_type_get_parameter(type, "charset");

    if (!charset || strcasestr(charset, "utf-7"))
        return charset;
    return strcasestr(charset, "utf") || strcasestr(charset, "ascii") ? NULL : charset;
}

char *smime_words_decode(const char *value)
{
    g_auto(SmimeWordReader) reader = {0};
    g_autofree char *text = smime_value_unfold(value);

    return smime_words_decode_as(&reader, text, &(SmimeDecodeOptions){usual_charset(text)});
}

/* GMime unquotes the value and joins the sections of RFC 2231. We mask the question marks first, so that
 * GMime does not decode the encoded words, and then decode them ourselves. */
char *smime_words_parameter(const char *value, const char *name)
{
    g_autofree char *text = smime_value_within_limits(strchrnul(value, ';'));
    g_autofree char *masked = g_strdelimit(g_strconcat("inline", text, NULL), "?", MASK[0]);
    g_autoptr(GMimeContentDisposition) parsed = g_mime_content_disposition_parse(NULL, masked);
    g_autofree char *found = g_strdup(g_mime_content_disposition_get_parameter(parsed, name));

    if (found && strstr(g_strdelimit(found, MASK, '?'), "=?"))
        return smime_words_decode(found);
    return g_steal_pointer(&found);
}

/* Mail programs assume that raw bytes are in the charset of the body. */
static char *raw_charset(const char *text, const SmimeEntity *message)
{
    g_autoptr(GMimeContentType) type = is_utf8(text) ? NULL : smime_entity_type(message);
    const char *charset = type ? smime_words_legacy_charset(type) : NULL;

    return g_strdup(charset ? charset : usual_charset(text));
}

/* Mail programs that use GMime lose the text after a word with base64 padding, so they may show a text that
 * no other program shows. */
static char *as_gmime_shows(const char *text)
{
    g_autofree char *decoded = g_mime_utils_header_decode_text(NULL, text);

    return g_utf8_make_valid(decoded, -1);
}

GStrv smime_words_readings(const char *value, const SmimeEntity *message, bool *complete)
{
    g_auto(SmimeWordReader) reader = {0};
    GPtrArray *readings = g_ptr_array_new_null_terminated(8, NULL, true);
    g_autofree char *text = smime_value_unfold(value);
    g_autofree char *charset = raw_charset(text, message);
    char *likeliest = smime_words_decode_as(&reader, text, &(SmimeDecodeOptions){charset});
    const SmimeDecodeOptions others[] = {{charset, .word_by_word = true},
                                         {charset, .word_by_word = true, .repairs_ends = true},
                                         {"utf-8", .ignores_labels = true}};
    bool has_words = strstr(text, "=?");

    g_ptr_array_add(readings, likeliest);
    g_ptr_array_add(readings, g_utf8_make_valid(text, -1));
    if (has_words) {
        g_ptr_array_add(readings, as_gmime_shows(text));
        for (size_t i = 0; i < G_N_ELEMENTS(others); i++)
            g_ptr_array_add(readings, smime_words_decode_as(&reader, text, &others[i]));
        g_ptr_array_add(readings, smime_words_decode_as(&reader, likeliest, &(SmimeDecodeOptions){"utf-8"}));
    }
    /* If the charset label is missing or wrong, a program guesses, or uses the charset of its user's
     * language. */
    size_t guesses = !is_utf8(text) || is_garbled(likeliest) ? SMIME_COMMON_GUESSES : 0;
    for (size_t i = 0; i < guesses; i++) {
        const char *guess = smime_charset_guesses[i];

        g_ptr_array_add(readings, smime_words_decode_as(&reader, text, &(SmimeDecodeOptions){guess}));
        if (has_words)
            g_ptr_array_add(
                readings,
                smime_words_decode_as(&reader, text, &(SmimeDecodeOptions){guess, .ignores_labels = true}));
    }
    if (complete)
        *complete = !reader.charsets.too_many;
    return (GStrv)g_ptr_array_free(readings, false);
}

/* The search for what the author of one field meant. */
typedef struct {
    SmimeWordReader reader;
    const char *text;
    size_t *room;
    TextReadings *out;
} Search;

/* NULL once the room is used up. */
static char *read_as(Search *search, const char *text, SmimeDecodeOptions options)
{
    size_t cost = strlen(text) + READING_OVERHEAD;

    if (cost > *search->room) {
        search->out->incomplete = true;
        return NULL;
    }
    *search->room -= cost;
    return smime_words_decode_as(&search->reader, text, &options);
}

/* Adds the reading in that charset, and returns whether it is likely. It is not likely if some bytes are
 * invalid in the charset. */
static bool try_charset(Search *search, const char *charset, bool is_plausible)
{
    char *reading = read_as(search, search->text, (SmimeDecodeOptions){charset});
    bool is_likely = reading && is_plausible && !is_garbled(reading);

    text_readings_take(search->out, reading, is_likely);
    return is_likely;
}

static void try_other_decoders(Search *search, const char *charset, const char *decoded)
{
    const char *text = search->text;
    bool irregular = search->reader.irregular;
    g_autofree char *unlabelled =
        read_as(search, text, (SmimeDecodeOptions){"utf-8", .ignores_labels = true});

    if (unlabelled && !is_garbled(unlabelled))
        text_readings_take(search->out, g_steal_pointer(&unlabelled), false);
    if (strstr(decoded, "=?"))
        text_readings_take(search->out, read_as(search, decoded, (SmimeDecodeOptions){"utf-8"}), false);
    text_readings_take(search->out,
                       read_as(search, text, (SmimeDecodeOptions){charset, .word_by_word = true}), irregular);
    if (!irregular)
        return;
    text_readings_take(search->out, g_utf8_make_valid(text, -1), true);
    text_readings_take(
        search->out,
        read_as(search, text, (SmimeDecodeOptions){charset, .word_by_word = true, .repairs_ends = true}),
        true);
}

/* Even valid UTF-8 may be meant in another charset, and HZ and UTF-7 are written in ASCII. */
static bool may_have_charset(const char *text)
{
    static TextPattern shift = {"~\\{|\\+[A-Za-z0-9+/]{3}"};

    return !g_str_is_ascii(text) || (!strstr(text, "=?") && text_has_pattern(text, &shift));
}

void smime_words_meanings(const char *value, SmimeNamedCharsets *named, void *context, size_t *room,
                          TextReadings *out)
{
    g_autofree char *text = smime_value_unfold(value);
    Search search = {.text = text, .room = room, .out = out};
    g_autofree char *as_utf8 = read_as(&search, text, (SmimeDecodeOptions){"utf-8"});
    bool needs_charset = as_utf8 && is_garbled(as_utf8), has_words = strstr(text, "=?");
    const char *charset = NULL;

    if (as_utf8 && named && (needs_charset || may_have_charset(text)))
        for (const char *const *name = named(context); *name; name++)
            if (try_charset(&search, *name, needs_charset) && !charset)
                charset = *name;
    text_readings_take(out, g_strdup(as_utf8), !charset);
    for (const char *const *guess = smime_charset_guesses; needs_charset && *guess; guess++) {
        try_charset(&search, *guess, !charset);
        if (has_words)
            text_readings_take(
                out, read_as(&search, text, (SmimeDecodeOptions){*guess, .ignores_labels = true}), false);
    }
    if (as_utf8 && has_words)
        try_other_decoders(&search, charset ? charset : "utf-8", as_utf8);
    out->incomplete |= search.reader.unreadable || search.reader.charsets.too_many;
    smime_word_reader_clear(&search.reader);
}
