/* The value type for `header`: the name of a header field, a colon, and a pattern for its value. An item is
 * stored as name:pattern, with the name in lower case. */
#include "config/header_pattern.h"

#include "config/pattern.h"
#include "config/value.h"

#include <string.h>

#define NAME "[A-Za-z0-9][A-Za-z0-9_.+$-]*"
#define GUID "[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}"

char *config_header_name(const char *item)
{
    return g_strndup(item, strcspn(item, ":"));
}

const char *config_header_glob(const char *item)
{
    return strchr(item, ':') + 1;
}

static bool has_name(const char *text)
{
    static TextPattern name_and_colon = {"^ *" NAME " *:"};

    return text_has_pattern(text, &name_and_colon);
}

/* The text after the colon. */
static char *read_pattern(const char *text)
{
    return g_strstrip(g_strdup(config_header_glob(text)));
}

static char *read_name(const char *text)
{
    g_autofree char *name = g_strstrip(config_header_name(text));

    return g_ascii_strdown(name, -1);
}

static bool parse_header(const char *text, G_GNUC_UNUSED const ConfigContext *context, void *member,
                         GError **error)
{
    g_autofree char *name = read_name(text);
    g_autofree char *typed = read_pattern(text);
    g_autofree char *pattern = g_strstrip(config_syntax_unquote(typed));
    g_autofree char *plain = text_plain_punctuation(pattern);

    if (!*pattern)
        return fail(error, ERROR_USAGE, "\"%s\" has no pattern; for any value, write \"%s: *\"", text, name);
    *(char **)member = g_strconcat(name, ":", plain, NULL);
    return true;
}

static bool fail_without_name(const char *text, const char *previous, GError **error)
{
    g_autofree char *name = previous ? g_strstrip(config_header_name(previous)) : NULL;

    if (strchr(text, ':') && strcspn(text, "*?") < strcspn(text, ": ="))
        return fail(error, ERROR_USAGE, "\"%.60s\": the name of a field cannot have wildcards", text);
    if (name)
        return fail(
            error, ERROR_USAGE,
            "\"%.60s\" is not NAME: PATTERN; each item needs the name, as in \"%s: %.60s\". If the comma is "
            "part of a pattern, put quotes around the name and the pattern together",
            text, name, text);
    return fail(error, ERROR_USAGE, "\"%.60s\" is not NAME: PATTERN, such as Sensitivity: *confidential*",
                text);
}

/* Microsoft's field lists several properties of each label, and some of them differ in every message. So a
 * pattern that was copied from one message would never match another. */
static bool check_labels(const char *pattern, GError **error)
{
    static TextPattern of_one_message = {"(?i)_(SetDate|ActionId)=[0-9a-f]"};
    g_autoptr(GRegex) label = g_regex_new(GUID, G_REGEX_CASELESS, 0, NULL);
    g_autoptr(GMatchInfo) found = NULL;

    if (pattern[0] == '*' && g_str_has_suffix(pattern, "*") && !text_has_pattern(pattern, &of_one_message))
        return true;

    g_autofree char *guid = g_regex_match(label, pattern, 0, &found) ? g_match_info_fetch(found, 0) : NULL;
    return fail(error, ERROR_USAGE,
                "parts of msip_labels differ in every message, so this pattern would not match; write "
                "msip_labels: *MSIP_Label_%s_Enabled=true*",
                guid ? guid : "GUID");
}

/* Explains why a pattern without quotes is probably not what its writer meant. NULL if it looks right. */
static const char *describe_ambiguity(const char *pattern)
{
    static TextPattern second_field = {"[ *]" NAME ": "};
    /* A last semicolon, as in *Enabled=true;*, separates nothing. */
    g_autofree char *start = g_strndup(pattern, strlen(pattern) - (g_str_has_suffix(pattern, ";*") ? 2 : 0));

    if (text_has_pattern(pattern + strspn(pattern, "*"), &second_field))
        return "may be one item or several; separate items with plain commas";
    return config_pattern_ambiguity(start);
}

static bool check_item(const char *item, const char *text, bool *quoted, GError **error)
{
    g_autofree char *name = read_name(text);
    g_autofree char *typed = read_pattern(text);
    g_autofree char *pattern = config_syntax_unquote(typed);

    *quoted = strcmp(text, item) != 0 || strcmp(pattern, typed) != 0;
    if (g_str_equal(name, "msip_labels") && !check_labels(pattern, error))
        return false;

    const char *ambiguity = *quoted || !*pattern ? NULL : describe_ambiguity(pattern);
    return !ambiguity
        || fail(error, ERROR_USAGE, "%s %s, or put quotes around the name and the pattern together", text,
                ambiguity);
}

/* As with a subject, a value that can be understood in two ways is refused. */
static bool check_headers(const ConfigEntry *entry, GError **error)
{
    g_auto(GStrv) items = config_syntax_split(entry->value);
    g_autofree char *previous = NULL;
    bool quoted = false;

    for (char **item = items; *item; item++) {
        g_autofree char *text = config_syntax_unquote(*item);

        if (!has_name(text))
            return fail_without_name(text, previous, error);
        if (!check_item(*item, text, &quoted, error))
            return false;
        g_free(previous);
        previous = g_steal_pointer(&text);
    }
    return quoted || config_pattern_check_comment(entry->comment, error);
}

const ConfigType config_type_headers = {parse_header, .is_list = true, .is_free_text = true,
                                        .check = check_headers};
