/* The value type for the texts of subject tags. Text that looks like a tag is removed from the subject of all
 * mail. So a tag must be in brackets: without them, ordinary words would be removed from subjects. */
#include "config/value.h"

#include <string.h>

enum {
    TAG_MAX = 60 /* characters */
};

static bool is_bracket(gunichar c, GUnicodeType side)
{
    bool is_quote = c == u'„' || c == u'‚';

    return !is_quote && (g_unichar_type(c) == side || c == (side == G_UNICODE_OPEN_PUNCTUATION ? '<' : '>'));
}

static unsigned count_brackets(const char *text)
{
    unsigned count = 0;

    for (; *text; text = g_utf8_next_char(text))
        count += is_bracket(g_utf8_get_char(text), G_UNICODE_OPEN_PUNCTUATION)
            || is_bracket(g_utf8_get_char(text), G_UNICODE_CLOSE_PUNCTUATION);
    return count;
}

static char *letters_of(const char *tag)
{
    g_autofree char *folded = g_utf8_casefold(tag, -1);
    g_autofree char *bare = g_utf8_normalize(folded, -1, G_NORMALIZE_NFKD);
    GString *letters = g_string_new(NULL);

    for (const char *at = bare; *at; at = g_utf8_next_char(at))
        if (g_unichar_isalpha(g_utf8_get_char(at))
            && g_unichar_type(g_utf8_get_char(at)) != G_UNICODE_MODIFIER_LETTER)
            g_string_append_unichar(letters, g_utf8_get_char(at));
    return g_string_free(letters, FALSE);
}

static bool parse_tag(const char *text, G_GNUC_UNUSED const ConfigContext *context, void *member,
                      GError **error)
{
    g_autofree char *whole = count_brackets(text) ? g_strdup(text) : g_strconcat("[", text, "]", NULL);
    char *tag = *(char **)member = g_utf8_normalize(whole, -1, G_NORMALIZE_NFC);
    g_autofree char *letters = letters_of(tag);

    if (count_brackets(tag) != 2 || !is_bracket(g_utf8_get_char(tag), G_UNICODE_OPEN_PUNCTUATION)
        || !is_bracket(g_utf8_get_char(g_utf8_prev_char(strchr(tag, '\0'))), G_UNICODE_CLOSE_PUNCTUATION))
        return fail(error, ERROR_USAGE,
                    "\"%s\" must be words in one pair of brackets, such as [Signature verified]", text);
    /* An editor that saves in a legacy code page writes ? for each letter that the code page does not
     * have. */
    if (g_regex_match_simple("\\?[\\w?]|=\\?", tag, 0, 0))
        return fail(error, ERROR_USAGE,
                    "\"%s\" has a ? that may be a letter lost when the file was saved; type the letters "
                    "again, and save the file as UTF-8",
                    text);
    if (g_utf8_strlen(letters, -1) < 2 || g_utf8_strlen(tag, -1) > TAG_MAX)
        return fail(error, ERROR_USAGE, "\"%s\" must have at least 2 letters, and at most %d characters",
                    text, TAG_MAX);
    return true;
}

static bool have_same_letters(const char *one, const char *other)
{
    g_autofree char *a = letters_of(one);
    g_autofree char *b = letters_of(other);

    return g_str_equal(a, b);
}

bool config_tags_check(ConfigTags *tags, GHashTable *given_keys, GError **error)
{
    const struct {
        char **text;
        bool optional;
    } all[] = {
        {&tags->verified},
        {&tags->unverified},
        {&tags->decrypted},
        {&tags->undecrypted, !g_hash_table_contains(given_keys, "subject_tag_undecrypted")},
        {&tags->unprotected, !g_hash_table_contains(given_keys, "subject_tag_unprotected")},
    };

    for (size_t i = 0; i < G_N_ELEMENTS(all); i++) {
        for (size_t k = i + 1; k < G_N_ELEMENTS(all); k++) {
            if (!*all[i].text || !*all[k].text || !have_same_letters(*all[i].text, *all[k].text))
                continue;
            if (!all[i].optional && !all[k].optional)
                return fail(
                    error, ERROR_USAGE,
                    "the subject tags \"%s\" and \"%s\" have the same letters; give each its own words",
                    *all[i].text, *all[k].text);
            g_clear_pointer(all[all[k].optional ? k : i].text, g_free);
        }
    }
    return true;
}

const ConfigType config_type_tag = {parse_tag, .owns_text = true};
