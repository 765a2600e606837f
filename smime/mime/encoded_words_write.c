#include "smime/mime/encoded_words_write.h"

#include <glib.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#define BLANKS " \t\r\n"
#define WORD_START " =?UTF-8?Q?"
#define WORD_END "?="

enum {
    LINE_SIZE = 76 /* RFC 2047 2 */
};

static char *sanitize(const char *text)
{
    GString *out = g_string_new(NULL);

    for (const char *at = text; *at; at = g_utf8_next_char(at)) {
        gunichar c = g_utf8_get_char(at);

        g_string_append_unichar(out, g_unichar_iscntrl(c) ? ' ' : c);
        if (at[0] == '=' && at[1] == '?')
            g_string_append_c(out, ' ');
    }
    return g_strstrip(g_string_free(out, false));
}

/* Folds before a blank that text follows. NULL if a line stays too long. */
static char *write_plain(const char *text, size_t used)
{
    g_autoptr(GString) out = g_string_new(NULL);
    g_autofree char *spaced = g_strconcat(" ", text, NULL);

    for (const char *at = spaced; *at;) {
        size_t blanks = strspn(at, " "), size = blanks + strcspn(at + blanks, " ");

        if (size > 10 * (size_t)LINE_SIZE)
            return NULL;
        if (at > spaced && used + size > LINE_SIZE) {
            g_string_append(out, "\r\n");
            used = 0;
        }
        g_string_append_len(out, at, size);
        used += size;
        at += size;
    }
    return g_strdup(out->str);
}

/* Uses the Q encoding, because some programs lose the text after a word with base64 padding. */
char *smime_words_encode(const char *text, size_t used)
{
    GString *out = g_string_new(WORD_START);

    used += out->len;
    for (const char *at = text; *at; at = g_utf8_next_char(at)) {
        bool as_is = g_ascii_isalnum(*at) || *at == ' ';
        size_t size = as_is ? 1 : 3 * (g_utf8_next_char(at) - at);

        if (used + size + strlen(WORD_END) > LINE_SIZE) {
            g_string_append(out, WORD_END "\r\n" WORD_START);
            used = strlen(WORD_START);
        }
        used += size;
        if (as_is)
            g_string_append_c(out, *at == ' ' ? '_' : *at);
        for (const char *byte = at; !as_is && byte < g_utf8_next_char(at); byte++)
            g_string_append_printf(out, "=%02X", (uint8_t)*byte);
    }
    g_string_append(out, WORD_END);
    return g_string_free(out, false);
}

char *smime_words_write(const char *text, size_t used)
{
    g_autofree char *safe = sanitize(text);
    char *plain = g_str_is_ascii(safe) ? write_plain(safe, used) : NULL;

    return plain ? plain : smime_words_encode(safe, used);
}

char *smime_words_prefix(const char *text, const char *value, size_t used)
{
    const char *rest = value + strspn(value, BLANKS);
    g_autofree char *spaced = g_strconcat(text, " ", NULL);
    /* The blank between two encoded words is not shown. */
    g_autofree char *prefix = !g_str_is_ascii(text) && g_str_has_prefix(rest, "=?")
        ? smime_words_encode(spaced, used)
        : smime_words_write(text, used);
    const char *last_line = strrchr(prefix, '\n');
    size_t length = last_line ? strlen(last_line + 1) : used + strlen(prefix);

    if (!*rest)
        return g_steal_pointer(&prefix);
    return g_strconcat(prefix, length + 1 + strcspn(rest, "\r\n") > LINE_SIZE ? "\r\n " : " ", rest, NULL);
}
