/* Findings, and their text in a header field. */
#include "milter/verdict.h"

#include "base/text.h"

#include <string.h>

#define TEXT_MAX 300

static void finding_free(void *data)
{
    MilterFinding *finding = data;

    g_free(finding->reason);
    g_free(finding->part);
    g_free(finding->identifier);
    g_free(finding->serial);
    g_free(finding->issuer);
    g_free(finding);
}

GPtrArray *milter_findings_new(void)
{
    return g_ptr_array_new_with_free_func(finding_free);
}

MilterFinding *milter_findings_add(GPtrArray *findings, MilterVerdict verdict, const char *reason,
                                   const char *part)
{
    MilterFinding *finding = g_new(MilterFinding, 1);

    *finding = (MilterFinding){verdict, g_strdup(reason), g_strdup(part)};
    g_ptr_array_add(findings, finding);
    return finding;
}

const MilterFinding *milter_findings_best(const GPtrArray *findings)
{
    const MilterFinding *best = NULL;

    for (unsigned i = 0; findings && i < findings->len; i++) {
        const MilterFinding *finding = findings->pdata[i];

        if (!best || finding->verdict < best->verdict)
            best = finding;
    }
    return best;
}

const char *milter_verdict_word(MilterVerdict verdict)
{
    static const char *const words[] = {"pass",      "fail",    "temperror", "policy",
                                        "permerror", "neutral", "none"};

    return words[verdict];
}

/* Text from a stranger may end neither its comment nor its string. Nor may it spell a result, as many filter
 * rules search the whole field for "smime=pass". */
static void append_text(GString *field, const char *text, bool comment)
{
    static const char specials[] = "()\"\\;", stand_ins[] = "[]'/,";
    g_autofree char *ascii = text_ascii(text);

    for (size_t i = 0; ascii[i] && i < TEXT_MAX; i++) {
        const char *special = strchr(specials, ascii[i]);

        if (special)
            g_string_append_c(field, stand_ins[special - specials]);
        else if (ascii[i] == '=' && (comment || g_ascii_strncasecmp(ascii + i, "=pass", 5) == 0))
            g_string_append_c(field, ':');
        else
            g_string_append_c(field, ascii[i]);
    }
}

static void append_property(GString *field, const char *name, const char *value)
{
    if (!value)
        return;

    size_t plain = strspn(value, G_CSET_a_2_z G_CSET_A_2_Z G_CSET_DIGITS "@.-_+/");
    const char *quote = *value && !value[plain] ? "" : "\"";
    g_string_append_printf(field, "\n\tbody.smime-%s=%s", name, quote);
    append_text(field, value, false);
    g_string_append(field, quote);
}

/* Apart from the reason, which may be cut short. */
static void append_level(GString *field, const MilterFinding *finding)
{
    g_autofree char *proven = finding->proven_at ? text_time(finding->proven_at) : NULL;

    if (finding->cades != CMS_CADES_NONE)
        g_string_append_printf(field, ", %s", cms_cades_level_title(finding->cades));
    if (proven)
        g_string_append_printf(field, ", proven time %s", proven);
}

char *milter_verdict_field(const char *hostname, const GPtrArray *findings)
{
    const MilterFinding *deciding = findings->pdata[0];
    GString *field = g_string_new(NULL);

    g_string_append_printf(field, " %s", hostname);
    for (unsigned i = 0; i < findings->len; i++) {
        const MilterFinding *finding = findings->pdata[i];
        bool overruled = finding->verdict == MILTER_PASS && deciding->verdict != MILTER_PASS;

        g_string_append_printf(field, ";%ssmime=%s (", i == 0 ? " " : "\n\t",
                               milter_verdict_word(overruled ? MILTER_NEUTRAL : finding->verdict));
        append_text(field, overruled ? "good signature, but another layer is damaged" : finding->reason,
                    true);
        append_level(field, finding);
        g_string_append_c(field, ')');
        append_property(field, "identifier", finding->identifier);
        append_property(field, "serial", finding->serial);
        append_property(field, "issuer", finding->issuer);
        append_property(field, "part", finding->part);
    }
    return g_string_free(field, false);
}
