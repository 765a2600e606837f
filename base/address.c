#include "base/address.h"

#include "base/text.h"

#include <glib.h>
#include <idn2.h>
#include <string.h>

char *address_strip(const char *address)
{
    g_autofree char *copy = g_strstrip(g_strdup(address));
    char *start = copy;

    if (start[0] == '<' && g_str_has_suffix(start, ">")) {
        start[strlen(start) - 1] = '\0';
        start = g_strstrip(start + 1);
    }
    if (start[0] == '@') {
        /* RFC 5321 4.1.2. A hop may be an IPv6 literal, which has colons of its own. */
        bool in_literal = false;

        for (const char *at = start; *at; at++) {
            if (*at == ':' && !in_literal)
                return g_strdup(at + 1);
            in_literal = *at == '[' || (in_literal && *at != ']');
        }
    }
    return g_strdup(start);
}

static char *lower(const char *text)
{
    if (g_str_is_ascii(text) || !g_utf8_validate(text, -1, NULL))
        return g_ascii_strdown(text, -1);
    g_autofree char *down = g_utf8_strdown(text, -1);
    return text_normalize(down, G_NORMALIZE_NFC);
}

/* IDNA2008 does not allow symbols. Postfix still converts them as IDNA2003 does, so we fall back to that. */
static char *normalize_label(const char *label)
{
    uint8_t *ascii;

    if (g_str_is_ascii(label) || address_is_glob(label)
        || (idn2_lookup_u8((const uint8_t *)label, &ascii, IDN2_NONTRANSITIONAL) != IDN2_OK
            && idn2_lookup_u8((const uint8_t *)label, &ascii, IDN2_TRANSITIONAL) != IDN2_OK))
        return lower(label);
    char *normal = g_strdup((const char *)ascii);
    idn2_free(ascii);
    return normal;
}

/* Converts each label separately, so that the wildcards in a pattern are kept. IDNA does the lower-casing,
 * because it maps the Greek capital sigma in its own way. */
char *address_normalize_domain(const char *domain)
{
    g_auto(GStrv) labels = g_strsplit(domain, ".", -1);

    for (char **label = labels; *label; label++) {
        g_autofree char *given = *label;

        *label = normalize_label(given);
    }
    char *joined = g_strjoinv(".", labels);
    if (g_str_has_suffix(joined, "."))
        joined[strlen(joined) - 1] = '\0';
    return joined;
}

static void unquote(char *text)
{
    char *out = text;

    for (; *text; text++) {
        if (*text == '\\' && text[1])
            *out++ = *++text;
        else if (*text != '"')
            *out++ = *text;
    }
    *out = '\0';
}

char *address_normalize(const char *address)
{
    g_autofree char *bare = address_strip(address);

    unquote(bare);
    char *at = strrchr(bare, '@');
    if (!at)
        return lower(bare);
    *at = '\0';
    g_autofree char *local = lower(bare);
    g_autofree char *domain = address_normalize_domain(at + 1);
    return g_strconcat(local, "@", domain, NULL);
}

const char *address_domain(const char *address)
{
    const char *at = strrchr(address, '@');

    return at ? at + 1 : "";
}

bool address_is_glob(const char *pattern)
{
    return strpbrk(pattern, "*?") != NULL;
}

/* Postfix never splits its own senders' names, nor the addresses of a list's owner and of its robot. */
static bool is_never_split(const char *name, const char *delimiters)
{
    return g_str_equal(name, "mailer-daemon") || g_str_equal(name, "double-bounce")
        || (strchr(delimiters, '-')
            && (g_str_has_prefix(name, "owner-") || g_str_has_suffix(name, "-request")));
}

char *address_without_extension(const char *address, const char *delimiters)
{
    const char *start = strpbrk(address, delimiters), *at = strrchr(address, '@');

    if (!start || !at || start == address || start > at)
        return NULL;

    g_autofree char *name = g_strndup(address, at - address);
    return is_never_split(name, delimiters) ? NULL
                                            : g_strdup_printf("%.*s%s", (int)(start - address), address, at);
}

char *address_next_hop(const char *address)
{
    const char *end = strrchr(address, '@');
    g_autofree char *local = end ? g_strndup(address, end - address) : g_strdup(address);
    char *bang = strchr(local, '!'), *percent = strrchr(local, '%');

    if (strchr(local, '@'))
        return address_normalize(local);
    if (bang) {
        *bang = 0;
        g_autofree char *swapped = g_strconcat(bang + 1, "@", local, NULL);
        return address_normalize(swapped);
    }
    if (!percent)
        return NULL;
    *percent = '@';
    return address_normalize(local);
}

/* The syntax of RFC 5321 4.1.2. Like the MTAs, we accept deviations, but only those that cannot change the
 * mailbox. */
#define SPECIALS "()<>,;: \\t-\\r\"\\\\" /* \s would also match UTF-8 bytes 85 and A0 */
#define ESCAPED "\\\\."
#define QUOTED "\"([^\"\\\\]|" ESCAPED ")*+\""
#define LITERAL "\\[[\\w.:]+]"
#define HOP "@([^@[" SPECIALS "]+|" LITERAL ")"
#define ROUTE HOP "(," HOP ")*:"
#define MAILBOX "([^" SPECIALS "]|" ESCAPED "|" QUOTED ")*?(@" LITERAL ")?"
#define DOTTED "([^." SPECIALS "]++(\\.(?!$))?)*+"

bool address_is_plain(const char *address)
{
    static TextPattern path = {"^(<)?(" ROUTE ")?" MAILBOX "(?(1)>)$"},
                       domain = {"^(" DOTTED "|" LITERAL ")$"};
    g_autofree char *trimmed = g_strstrip(g_strdup(address));
    g_autofree char *normal = address_normalize(address);
    g_autofree char *hop = address_next_hop(normal);

    /* Quoting does not make special characters safe in a domain, or in a local part that the MTA parses again
     * as a route. */
    return text_has_pattern(trimmed, &path)
        && text_has_pattern(hop ? normal : address_domain(normal), &domain);
}

char *address_from_xtext(const char *xtext)
{
    GString *text = g_string_new(NULL);

    for (const char *at = xtext; *at; at++) {
        bool escaped = *at == '+' && g_ascii_isxdigit(at[1]) && g_ascii_isxdigit(at[2]);
        int value = escaped ? g_ascii_xdigit_value(at[1]) << 4 | g_ascii_xdigit_value(at[2]) : 0;

        /* A NUL would cut off the rest, so +00 stays as it is. */
        g_string_append_c(text, value ? value : *at);
        at += value ? 2 : 0;
    }
    return g_string_free(text, FALSE);
}

char *address_from_utf8_xtext(const char *xtext)
{
    GString *text = g_string_new(NULL);

    for (const char *at = xtext; *at; at++) {
        char *end = NULL;
        guint64 value =
            g_str_has_prefix(at, "\\x{") && g_ascii_isxdigit(at[3]) ? g_ascii_strtoull(at + 3, &end, 16) : 0;

        if (value > 0 && value <= G_MAXINT32 && g_unichar_validate(value) && *end == '}') {
            g_string_append_unichar(text, value);
            at = end;
        } else {
            g_string_append_c(text, *at);
        }
    }
    return g_string_free(text, FALSE);
}
