/* smtpd_milter_maps gives some clients another list of milters. Checks that those lists have sealgate too. */
#include "milter/postfix/audit_private.h"

#include "milter/postfix/tables/table.h"

typedef struct {
    PostfixAudit *audit;
    const PostfixListener *listener;
    const char *name;
} Table;

static void check_entry(const char *clients, const char *result, void *data)
{
    PostfixAudit *audit = ((Table *)data)->audit;
    const PostfixListener *listener = ((Table *)data)->listener;
    const char *table = ((Table *)data)->name;
    g_autoptr(GPtrArray) milters = postfix_milters_parse(result);
    int ours = postfix_find_us(audit, listener->caller, milters);
    const char *action = ours < 0 ? NULL : postfix_milter_option(milters->pdata[ours], "default_action");

    if (listener->role == POSTFIX_REINJECT || listener->role == POSTFIX_RELAY) {
        if (ours >= 0
            && postfix_problem(audit, "the %s listener %s may call sealgate again, through %s",
                               listener->role == POSTFIX_RELAY ? "relay" : "re-injection", listener->title,
                               table))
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
    postfix_fix_manually(audit, "in %s: %s %s", postfix_table_place(table), clients, postfix_join(milters));
}

static void check_table(PostfixAudit *audit, const PostfixListener *listener, const char *table)
{
    g_autoptr(GError) error = NULL;

    if (!postfix_table_read(table, check_entry, &(Table){audit, listener, table}, &error))
        postfix_report(audit, FINDING_WARNING, "check that yourself, except for re-injection listeners",
                       "cannot read %s of smtpd_milter_maps (%s) to check that each result lists %s", table,
                       error->message, postfix_our_name(audit));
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
