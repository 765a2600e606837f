/* smtpd_milter_maps gives some clients another list of milters. Checks that those lists have sealgate too. */
#include "milter/postfix/audit_private.h"

#include "base/text.h"

#include <string.h>

/* The text from which the table is made, or NULL. */
static GBytes *read_source(const char *table)
{
    static TextPattern in_a_file = {"^(cidr|texthash|regexp|pcre|hash|btree|lmdb|cdb|dbm):/"};

    return text_has_pattern(table, &in_a_file) ? text_read_file(strchr(table, ':') + 1, NULL) : NULL;
}

static void check_entry(PostfixAudit *audit, const PostfixListener *listener, const char *table,
                        const char *clients, const char *result)
{
    g_autoptr(GPtrArray) milters = postfix_milters_parse(result);
    int ours = postfix_find_us(audit, listener->caller, milters);
    const char *action = ours < 0 ? NULL : postfix_milter_option(milters->pdata[ours], "default_action");
    const char *file = strchr(table, ':') + 1;

    if (listener->role == POSTFIX_REINJECT) {
        if (ours >= 0
            && postfix_problem(audit, "the re-injection listener %s may call sealgate again, through %s",
                               listener->title, table))
            postfix_fix(audit, listener->service, "smtpd_milter_maps", "");
        return;
    }
    if (!action)
        action = postfix_get(audit->settings, listener->caller, "milter_default_action");
    if (ours >= 0 && postfix_action_defers(action))
        return;

    if (!postfix_problem(audit, "because of %s, mail from %s bypasses sealgate%s", table, clients,
                         ours < 0 ? "" : " while sealgate is down"))
        return;
    if (text_matches("DISABLE", result))
        g_ptr_array_set_size(milters, 0);
    if (ours < 0) {
        ours = milters->len;
        g_ptr_array_add(milters, (char *)postfix_our_name(audit));
    }
    if (!postfix_action_defers(action))
        milters->pdata[ours] =
            (char *)postfix_milter_with(milters->pdata[ours], "default_action", "tempfail");
    postfix_fix_manually(audit, "in %s: %s %s", file, clients, postfix_join(milters));
}

static void check_table(PostfixAudit *audit, const PostfixListener *listener, const char *table)
{
    g_autoptr(GBytes) source = read_source(table);

    if (!source) {
        postfix_report(audit, FINDING_WARNING, "check that yourself, except for re-injection listeners",
                       "cannot read %s of smtpd_milter_maps to check that each result lists %s", table,
                       postfix_our_name(audit));
        return;
    }
    /* A line that starts with a blank continues the one before; there may be comments between them. */
    g_auto(GStrv) lines = g_regex_split_simple("(?m)(?:^[ \\t]*#.*|\\n)+(?=[^\\s#]|\\z)",
                                               g_bytes_get_data(source, NULL), G_REGEX_RAW, 0);
    for (char **line = lines; *line; line++) {
        g_auto(GStrv) pieces = g_regex_split_simple("(?m)^[ \\t]*#.*", *line, G_REGEX_RAW, 0);
        g_autofree char *entry = g_strstrip(g_strjoinv("", pieces));
        int size = strcspn(entry, " \t\n");

        if (entry[size] && !text_matches("if *", entry))
            check_entry(audit, listener, table, postfix_text("%.*s", size, entry),
                        g_strchug(entry + size + 1));
    }
}

void postfix_check_milter_maps(PostfixAudit *audit)
{
    POSTFIX_EACH (listener, audit) {
        g_autoptr(GPtrArray) tables =
            postfix_get_list(audit->settings, listener->service, "smtpd_milter_maps");

        if (listener->caller != listener->service || listener->role == POSTFIX_RETURN
            || postfix_skips_milters(audit, listener))
            continue;
        for (unsigned i = 0; i < tables->len; i++)
            check_table(audit, listener, tables->pdata[i]);
    }
}
