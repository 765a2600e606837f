#include "smime/mime/field_value.h"

#include "smime/mime/field_scanner.h"

#include <string.h>

char *smime_value_unfold(const char *value)
{
    GString *out = g_string_new(NULL);

    for (; *value; value++)
        if (*value != '\r' && *value != '\n')
            g_string_append_c(out, *value);
    return g_strstrip(g_string_free(out, FALSE));
}

bool smime_values_equal(const char *a, const char *b)
{
    for (;; a++, b++) {
        a += strspn(a, " \t\r\n");
        b += strspn(b, " \t\r\n");
        if (*a != *b || !*a)
            return *a == *b;
    }
}

static void add_stripped(GStrvBuilder *pieces, const char *start, const char *end)
{
    g_autofree char *piece = g_strndup(start, end - start);

    g_strv_builder_add(pieces, g_strstrip(piece));
}

GStrv smime_value_split(const char *value)
{
    g_autofree char *text = smime_value_unfold(value);
    g_autoptr(GStrvBuilder) pieces = g_strv_builder_new();
    const char *start = text;

    for (SmimeScanner scanner = {text}; smime_scanner_next(&scanner);) {
        if (scanner.role == SMIME_CHAR_OUTSIDE && *scanner.at == ';') {
            add_stripped(pieces, start, scanner.at);
            start = scanner.rest;
        }
    }
    add_stripped(pieces, start, start + strlen(start));
    return g_strv_builder_end(pieces);
}

char *smime_value_parameter_name(const char *piece)
{
    return g_ascii_strdown(piece, strcspn(piece, "*= \t("));
}

/* Open comments are limited because, for each one, GMime may search all the rest of the value. Parsers differ
 * about quotes and backslashes, so this counts the worst case: quotes hide nothing, every "(" opens a
 * comment, and no ")" after a backslash closes one. */
const char *smime_value_count_parameters(const char *value, SmimeParameterCount *count)
{
    SmimeScanner scanner = {value, {.ignores_quotes = true, .escapable = ")"}};

    while (smime_scanner_next(&scanner)) {
        if (*scanner.at != ';')
            continue;
        count->open_comments += scanner.depth > 0;
        if (++count->parameters > SMIME_PARAMETERS_MAX || count->open_comments > SMIME_OPEN_COMMENTS_MAX)
            return scanner.at;
        scanner = (SmimeScanner){scanner.rest, scanner.rules};
    }
    return scanner.rest;
}

char *smime_value_within_limits(const char *value)
{
    g_autofree char *start =
        g_strndup(value, smime_value_count_parameters(value, &(SmimeParameterCount){0}) - value);

    return smime_value_unfold(start);
}
