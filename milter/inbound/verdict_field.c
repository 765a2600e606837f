#include "milter/inbound/verdict_field.h"

#include "base/text.h"

#include <string.h>

enum {
    TEXT_MAX = 300,
    FIELD_MAX = 16 << 10, /* Sendmail refuses a header of over 32 KiB */
};

/* Whether the = at `text` could be read as part of "=pass", or as the start of an encoded word (RFC 2047),
 * which can decode to anything. */
static bool could_spell_result(const char *text)
{
    return text[1] == '?' || g_ascii_strncasecmp(text + 1 + strspn(text + 1, " "), "pass", 4) == 0;
}

/* Untrusted text must not end its comment or its quoted string. It must not look like a result either, as
 * many filter rules search the whole field for "smime=pass". */
static void append_text(GString *field, const char *text, bool comment)
{
    static const char specials[] = "()\"\\;", replacements[] = "[]'/,";
    g_autofree char *whole = text_ascii(text);
    g_autofree char *ascii = text_shorten(whole, TEXT_MAX);

    for (size_t i = 0; ascii[i]; i++) {
        const char *special = strchr(specials, ascii[i]);

        if (special)
            g_string_append_c(field, replacements[special - specials]);
        else if (ascii[i] == '=' && (comment || could_spell_result(ascii + i)))
            g_string_append_c(field, ':');
        else
            g_string_append_c(field, ascii[i]);
    }
}

/* RFC 8601 2.2 takes a token or a plain address without quotes, and RFC 7281 a section such as 1/2. */
static bool needs_quotes(const char *value)
{
    static TextPattern bare = {
        "^([\\w.+-]+|[0-9./]+|[\\w+/-]+(\\.[\\w+/-]+)*@[a-z0-9-]+(\\.[a-z0-9-]+)+)\\z"};

    return strlen(value) > TEXT_MAX || !g_str_is_ascii(value) || !text_has_pattern(value, &bare);
}

static void append_property(GString *field, const char *name, const char *value, const char *quote)
{
    g_string_append_printf(field, "\n\tbody.smime-%s=%s", name, quote);
    append_text(field, value, false);
    g_string_append(field, quote);
}

/* A quoted value goes last: Python's authres drops one that another property follows. */
static void append_properties(GString *field, const MilterSignatureResult *signature)
{
    const char *const properties[][2] = {{"identifier", signature->identifier},
                                         {"serial", signature->serial},
                                         {"issuer", signature->issuer},
                                         {"part", signature->part}};

    for (int quoted = 0; quoted <= 1; quoted++)
        for (size_t i = 0; i < G_N_ELEMENTS(properties); i++)
            if (properties[i][1] && needs_quotes(properties[i][1]) == quoted)
                append_property(field, properties[i][0], properties[i][1], quoted ? "\"" : "");
}

/* This is separate from the reason, which may be shortened. */
static void append_level(GString *field, const MilterSignatureResult *signature)
{
    g_autofree char *proven = signature->proven_at ? text_time(signature->proven_at) : NULL;

    if (signature->cades != CMS_CADES_NONE)
        g_string_append_printf(field, ", %s", cms_cades_level_title(signature->cades));
    if (proven)
        g_string_append_printf(field, ", proven time %s", proven);
}

char *milter_verdict_field(const char *hostname, const GPtrArray *signatures)
{
    const MilterSignatureResult *deciding = signatures->pdata[0];
    GString *field = g_string_new(NULL);

    g_string_append_printf(field, " %s", hostname);
    for (unsigned i = 0; i < signatures->len; i++) {
        const MilterSignatureResult *signature = signatures->pdata[i];
        bool overruled =
            signature->verdict == MILTER_VERDICT_PASS && deciding->verdict != MILTER_VERDICT_PASS;

        if (field->len > FIELD_MAX) {
            g_string_append_printf(field, "\n\t(and %u more)", signatures->len - i);
            break;
        }
        g_string_append_printf(field, ";%ssmime=%s (", i == 0 ? " " : "\n\t",
                               milter_verdict_name(overruled ? MILTER_VERDICT_NEUTRAL : signature->verdict));
        append_text(field, overruled ? "good signature, but another layer is damaged" : signature->reason,
                    true);
        append_level(field, signature);
        g_string_append_c(field, ')');
        append_properties(field, signature);
    }
    return g_string_free(field, false);
}
