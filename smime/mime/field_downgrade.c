#include "smime/mime/field_downgrade.h"

#include "smime/mime/byte_scan.h"
#include "smime/mime/charset.h"
#include "smime/mime/encoded_words.h"
#include "smime/mime/encoded_words_write.h"
#include "smime/mime/field_scanner.h"
#include "smime/mime/field_value.h"

#include <string.h>

enum {
    FOLD_COLUMN = 76,
    SECTION_SIZE = 48, /* of one RFC 2231 section, before its last character */
    WORD_SIZE = 36,    /* of the text in one word of base64 */
    PARAMETERS_MAX = 100
};

bool smime_field_is_relay_unsafe(const char *name, const char *value)
{
    g_autofree char *line = g_strconcat(name, ":", value, NULL);

    return smime_byte_scan_text(line) & SMIME_RELAY_UNSAFE;
}

static bool is_one_of(const char *name, const char *const *names)
{
    g_autofree char *lower = g_ascii_strdown(name, -1);

    return g_strv_contains(names, lower);
}

/* RFC 2231 3 and 4. Sections hold whole characters, as some clients decode each by itself. */
static void append_extended(GString *out, const char *name, const char *value)
{
    g_autofree char *whole = g_uri_escape_string(value, NULL, FALSE);

    if (strlen(whole) <= 2 * (size_t)SECTION_SIZE) {
        g_string_append_printf(out, "; %s*=utf-8''%s", name, whole);
        return;
    }
    for (unsigned section = 0; *value; section++) {
        g_string_append_printf(out, "; %s*%u*=%s", name, section, section == 0 ? "utf-8''" : "");
        for (size_t end = out->len + SECTION_SIZE; *value && out->len < end;
             value = g_utf8_next_char(value)) {
            g_autofree char *character = g_strndup(value, g_utf8_next_char(value) - value);

            g_string_append_uri_escaped(out, character, NULL, FALSE);
        }
    }
}

static bool is_unsafe_parameter(GStrv pieces, const char *name)
{
    for (char **piece = pieces + 1; *piece; piece++) {
        g_autofree char *other = smime_value_parameter_name(*piece);

        if (g_str_equal(other, name) && (!g_str_is_ascii(*piece) || strlen(*piece) > SMIME_LINE_MAX - 2))
            return true;
    }
    return false;
}

/* Rewrites only the parameters that a relay might change. GMime would rewrite all of them, and choose another
 * charset. */
static char *encode_parameters(const char *text)
{
    g_auto(GStrv) pieces = smime_value_split(text);
    g_autoptr(GString) out = g_string_new(pieces[0]);
    g_autoptr(GHashTable) done = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);

    if (g_strv_length(pieces) > PARAMETERS_MAX)
        return NULL;
    for (char **piece = pieces + 1; *piece; piece++) {
        g_autofree char *name = smime_value_parameter_name(*piece);
        bool is_unsafe = is_unsafe_parameter(pieces, name), is_new = !g_hash_table_contains(done, name);
        g_autofree char *value = is_unsafe && is_new ? smime_words_parameter(text, name) : NULL;

        if (!is_unsafe)
            g_string_append_printf(out, "; %s", *piece);
        else if (value && g_utf8_validate(value, -1, NULL) && !g_str_equal(name, "boundary"))
            append_extended(out, name, value);
        else if (is_new)
            return NULL;
        g_hash_table_add(done, g_steal_pointer(&name));
    }
    return g_string_free(g_steal_pointer(&out), FALSE);
}

/* RFC 2047. All of the text is encoded, so that a word of any length can be folded. Base64 is shorter, but is
 * safe only if the text fits into one encoded word. */
static char *encode_text(const char *text)
{
    g_autofree char *decoded = smime_words_decode(text);

    if (strlen(decoded) > WORD_SIZE) {
        g_autofree char *words = smime_words_encode(decoded, 0);

        return smime_value_unfold(words);
    }
    g_autofree char *word = g_base64_encode((const uint8_t *)decoded, strlen(decoded));
    return g_strconcat("=?utf-8?b?", word, "?=", NULL);
}

/* Encodes each display name in place. A display name is all the text before an angle bracket, back to the
 * last separator; a comment in it counts as part of the name. */
static char *encode_names(const char *text)
{
    g_autoptr(GString) out = g_string_new(NULL);
    const char *start = text;

    for (SmimeScanner scanner = {text, {.ignores_comments = true}}; smime_scanner_next(&scanner);) {
        const char *at = scanner.at;

        if (scanner.role != SMIME_CHAR_OUTSIDE || !strchr("<,:;", *at))
            continue;
        g_autofree char *words = g_strndup(start, at - start);

        if (*at == '<' && !g_str_is_ascii(words)) {
            g_mime_utils_unquote_string(g_strstrip(words));
            g_autofree char *name = encode_text(words);

            g_string_append_printf(out, "%s%s <", out->len ? " " : "", name);
        } else {
            g_string_append_len(out, start, at + 1 - start);
        }
        start = at + 1;
    }
    return g_strconcat(out->str, start, NULL);
}

static char *encode(const char *name, const char *text)
{
    static const char *const parameterised[] = {"content-type", "content-disposition", NULL};
    static const char *const addressed[] = {"from", "sender", "reply-to", "to", "cc", "bcc", NULL};
    static const char *const unstructured[] = {"subject",      "comments",     "content-description",
                                               "organization", "thread-topic", NULL};

    if (is_one_of(name, parameterised))
        return encode_parameters(text);
    if (is_one_of(name, addressed))
        return encode_names(text);
    return is_one_of(name, unstructured) || g_ascii_strncasecmp(name, "X-", 2) == 0 ? encode_text(text)
                                                                                    : NULL;
}

/* Breaks lines before blanks. NULL if a relay might still change the result. */
static char *fold(const char *name, const char *text)
{
    g_autoptr(GString) out = g_string_new(" ");
    size_t column = strlen(name) + strlen(": ");

    for (const char *at = text; *at;) {
        size_t blanks = strspn(at, " \t");
        size_t length = blanks + strcspn(at + blanks, " \t");

        if (blanks > 0 && column + length > FOLD_COLUMN) {
            g_string_append(out, "\r\n");
            column = 0;
        }
        g_string_append_len(out, at, length);
        column += length;
        at += length;
    }
    return smime_field_is_relay_unsafe(name, out->str) ? NULL : g_string_free(g_steal_pointer(&out), FALSE);
}

static bool is_decodable(const char *text)
{
    g_autofree char *decoded = smime_words_decode(text);

    return !strstr(decoded, SMIME_REPLACEMENT) || strstr(text, SMIME_REPLACEMENT);
}

char *smime_field_downgrade(const SmimeField *field)
{
    g_autofree char *text = smime_value_unfold(field->value);

    if (!g_utf8_validate(text, -1, NULL))
        return NULL;
    char *folded = fold(field->name, text);
    g_autofree char *encoded = folded || !is_decodable(text) ? NULL : encode(field->name, text);

    return encoded ? fold(field->name, encoded) : folded;
}
