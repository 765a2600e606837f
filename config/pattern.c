/* The value types for patterns of addresses, domains and subjects. A pattern that can never match is refused.
 * Its rule would never apply, so mail would leave unprotected and nobody would notice. */
#include "config/pattern.h"

#include "base/address.h"
#include "base/text.h"
#include "config/value.h"

#include <string.h>

#define LABEL_CHARACTERS "abcdefghijklmnopqrstuvwxyz0123456789-_*?"

static bool never_matches(GError **error, const char *text, const char *why)
{
    return fail(error, ERROR_USAGE, "\"%s\" can never match: %s", text, why);
}

/* `domain` is normalised; `text` is the whole item, for the message. */
static bool check_domain(const char *domain, const char *text, GError **error)
{
    if (!*domain)
        return never_matches(error, text, "the domain is missing; write * for any domain");
    if (domain[0] == '.')
        return never_matches(error, text, "the domain starts with a dot; for subdomains, write * before it");
    if (strstr(domain, "..") || g_str_has_suffix(domain, "."))
        return never_matches(error, text, "the domain has two dots in a row");
    if (!g_str_is_ascii(domain))
        return never_matches(error, text,
                             "a part of the domain with non-ASCII characters must be a valid international "
                             "name (IDN), without * or ?");
    if (g_regex_match_simple("^\\[([0-9*?]+\\.[0-9.*?]+|ipv6:[0-9a-f:.*?]+)]$", domain, 0, 0))
        return true;
    if (domain[strspn(domain, LABEL_CHARACTERS ".")])
        return never_matches(error, text,
                             "a domain may contain only letters, digits, hyphens and dots, and the only "
                             "wildcards are * and ?");
    return true;
}

/* Finds a character that autocorrection or an East Asian keyboard has put in place of an ASCII one, such as ’
 * or ＊. Returns 0 if there is none. */
static gunichar find_typographic_character(const char *text)
{
    for (; *text; text = g_utf8_next_char(text)) {
        gunichar c = g_utf8_get_char(text);
        GUnicodeType type = g_unichar_type(c);

        if (c > 0x7f
            && (type == G_UNICODE_INITIAL_PUNCTUATION || type == G_UNICODE_FINAL_PUNCTUATION
                || type == G_UNICODE_DASH_PUNCTUATION || type == G_UNICODE_OPEN_PUNCTUATION
                || type == G_UNICODE_CLOSE_PUNCTUATION || (c >= u'！' && c <= u'～')))
            return c;
    }
    return 0;
}

static bool check_local_part(const char *local, const char *text, GError **error)
{
    gunichar typographic = find_typographic_character(local);

    if (typographic)
        return fail(
            error, ERROR_USAGE,
            "\"%s\" contains the typographic character U+%04X; replace it with the plain ASCII character",
            text, typographic);
    if (!*local)
        return fail(error, ERROR_USAGE, "\"%s\" can never match; for the whole domain, write \"*%s\"", text,
                    text);
    if (strchr(local, '@'))
        return never_matches(error, text, "it has more than one @; separate items with commas");
    if (strpbrk(local, "<>():\"") || strchr("'`", local[0]))
        return never_matches(error, text, "write the bare address, as in bob@b.example");
    if (strpbrk(local, "[]{}|\\") || strchr(".^!/", local[0]) || strcmp(local, "%") == 0)
        return never_matches(error, text, "the only wildcards are * and ?, and there is no negation");
    return true;
}

/* A pattern without an @ can match an address only if it starts with a star, which then matches the local
 * part. */
static char *read_bare_pattern(const char *text, GError **error)
{
    g_autofree char *domain = address_normalize_domain(text);

    if (text[0] != '*')
        return fail_null(
            error, ERROR_USAGE,
            "\"%s\" is not an address pattern; write \"*@%s%s\" for a domain, or \"%s@*\" for a user", text,
            text[0] == '.' ? "*" : "", text, text);
    return check_domain(domain, text, error) ? g_steal_pointer(&domain) : NULL;
}

static char *read_address(const char *text, GError **error)
{
    bool bracketed = text[0] == '<' && g_str_has_suffix(text, ">");
    g_autofree char *bare = bracketed ? g_strndup(text + 1, strlen(text) - 2) : g_strdup(text);
    const char *at = strrchr(bare, '@');

    if (!at)
        return read_bare_pattern(bare, error);
    g_autofree char *local = g_strndup(bare, at - bare);
    g_autofree char *domain = address_normalize_domain(at + 1);
    bool quoted = local[0] == '"' && strchr(local + 1, '"') == local + strlen(local) - 1;

    if ((!quoted && !check_local_part(local, text, error)) || !check_domain(domain, text, error))
        return NULL;
    return address_normalize(bare);
}

static bool parse_address(const char *text, G_GNUC_UNUSED const ConfigContext *context, void *member,
                          GError **error)
{
    if (strcmp(text, "<>") == 0)
        return never_matches(error, text, "only \"from\" can name the null sender");
    *(char **)member = read_address(text, error);
    return *(char **)member != NULL;
}

static bool parse_sender(const char *text, const ConfigContext *context, void *member, GError **error)
{
    if (strcmp(text, "<>") != 0)
        return parse_address(text, context, member, error);
    *(char **)member = g_strdup("");
    return true;
}

static bool parse_domain(const char *text, G_GNUC_UNUSED const ConfigContext *context, void *member,
                         GError **error)
{
    if (strchr(text, '@'))
        return fail(error, ERROR_USAGE, "\"%s\" is not a domain; write \"%s\"", text, address_domain(text));
    *(char **)member = address_normalize_domain(text);
    return check_domain(*(char **)member, text, error);
}

static bool parse_hostname(const char *text, G_GNUC_UNUSED const ConfigContext *context, void *member,
                           GError **error)
{
    char *name = address_normalize_domain(text);

    *(char **)member = name;
    if (strpbrk(name, "*?[") || !check_domain(name, text, NULL))
        return fail(error, ERROR_USAGE, "\"%s\" is not a host name, such as mx.a.example", text);
    return true;
}

static bool parse_subject(const char *text, G_GNUC_UNUSED const ConfigContext *context, void *member,
                          GError **error)
{
    if (text[0] == ' ' || g_str_has_suffix(text, " "))
        return never_matches(error, text, "a subject never starts or ends with a space");
    *(char **)member = text_plain_punctuation(text);
    return true;
}

const char *config_pattern_ambiguity(const char *text)
{
    const char *closed = config_syntax_skip_quoted(text), *star = strrchr(text, '*');

    if (strpbrk(text, ";|") || strchr("\"'", text[0]) || (closed && memchr(text, '*', closed - text))
        || g_regex_match_simple("\\*( +| *[，、；] *)\\*", text, 0, 0))
        return "may be one pattern or several; separate patterns with plain commas";
    if (star && star > text && g_regex_match_simple("^\\*(#| *(//|-- |＃))", star, 0, 0))
        return "may end in a comment; start a comment with a space and #";
    if (strstr(text, "＊"))
        return "contains a full-width star, which is not a wildcard; type a plain *";
    return NULL;
}

bool config_pattern_check_comment(const char *comment, GError **error)
{
    return !*comment || (g_str_has_prefix(comment, "# ") && !strchr(comment, '*'))
        || fail(error, ERROR_USAGE,
                "\"%s\" may be a comment or part of the pattern; put the pattern in quotes", comment);
}

static bool check_subjects(const ConfigEntry *entry, GError **error)
{
    g_auto(GStrv) items = config_syntax_split(entry->value);
    bool quoted = false;

    for (char **item = items; *item; item++) {
        g_autofree char *text = config_syntax_unquote(*item);

        quoted = strcmp(text, *item) != 0;

        const char *ambiguity = quoted ? NULL : config_pattern_ambiguity(text);
        if (ambiguity)
            return fail(error, ERROR_USAGE, "%s %s, or quote the whole pattern", text, ambiguity);
    }
    return quoted || config_pattern_check_comment(entry->comment, error);
}

const ConfigType config_type_addresses = {parse_address, .is_list = true};
const ConfigType config_type_senders = {parse_sender, .is_list = true};
const ConfigType config_type_domains = {parse_domain, .is_list = true};
const ConfigType config_type_hostname = {parse_hostname, .owns_text = true};
const ConfigType config_type_subjects = {parse_subject, .is_list = true, .is_free_text = true,
                                         .check = check_subjects};
