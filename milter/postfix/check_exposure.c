/* For a policy without the gate: names the settings by which mail bypasses the entry pass, and gives the
 * lines that build the gate. All of these are warnings. */
#include "base/text.h"
#include "milter/postfix/audit_private.h"

typedef struct {
    GPtrArray *recipients; /* change or add recipients after sealgate */
    GPtrArray *skips;      /* make Postfix skip sealgate */
    GPtrArray *originals;  /* act on the original message only */
} Exposure;

static void add(GPtrArray *list, const char *item)
{
    item = text_intern(item);
    if (!g_ptr_array_find(list, item, NULL))
        g_ptr_array_add(list, (char *)item);
}

static void add_parameters(const PostfixAudit *audit, Exposure *exposure)
{
    static const struct {
        const char *command, *name;
    } rows[] = {
        {"cleanup", "virtual_alias_maps"},
        {"cleanup", "canonical_maps"},
        {"cleanup", "recipient_canonical_maps"},
        {"cleanup", "always_bcc"},
        {"cleanup", "sender_bcc_maps"},
        {"cleanup", "recipient_bcc_maps"},
        {"local", "alias_maps"},
        {"local", "luser_relay"},
        {"smtp", "smtp_generic_maps"},
    };
    const PostfixSettings *settings = audit->settings;

    for (size_t i = 0; i < G_N_ELEMENTS(rows); i++) {
        for (unsigned j = 0; j < settings->services->len; j++) {
            const PostfixService *service = settings->services->pdata[j];

            if (g_str_equal(service->command, rows[i].command)
                && *postfix_get(settings, service, rows[i].name))
                add(exposure->recipients, rows[i].name);
        }
    }
    if (postfix_is(settings, NULL, "append_dot_mydomain", "yes"))
        add(exposure->recipients, "append_dot_mydomain");
    if (postfix_find(settings, "local", "unix") && *postfix_get_written(settings, NULL, "forward_path"))
        add(exposure->recipients, ".forward files");
}

static void add_action(Exposure *exposure, const PostfixAction *action)
{
    const char *item = postfix_text("%s in %s", action->verb, action->table);

    if (g_str_equal(action->verb, "REDIRECT") || g_str_equal(action->verb, "BCC"))
        add(exposure->recipients, item);
    else if (g_str_equal(action->verb, "PASS"))
        add(exposure->skips, item);
    else if (g_str_equal(action->verb, "HOLD"))
        add(exposure->originals, item);
    else if (!*action->verb)
        add(exposure->recipients, postfix_text("perhaps %s (cannot read it)", action->table));
}

static void add_listener(const PostfixAudit *audit, Exposure *exposure, const PostfixListener *listener)
{
    g_autoptr(GPtrArray) milters = postfix_milters(audit, listener);
    int ours = postfix_find_us(audit, listener->caller, milters);
    const PostfixListener *copies =
        listener->role == POSTFIX_INBOUND ? audit->reinject_inbound : audit->reinject;
    const char *filter = postfix_get(audit->settings, listener->service, "content_filter");

    for (int i = 0; ours >= 0 && i < (int)milters->len; i++) {
        const char *socket = postfix_milter_socket(milters->pdata[i]);

        if (i < ours)
            add(exposure->skips, postfix_text("the earlier milter %s, if it quarantines", socket));
        else if (i > ours && postfix_milter_kind(milters->pdata[i]) != POSTFIX_DKIM)
            add(exposure->originals,
                postfix_text("the later milter %s, if it quarantines or refuses", socket));
    }
    if (*filter && copies && !postfix_is(audit->settings, copies->service, "content_filter", filter))
        add(exposure->originals, postfix_text("the content filter %s", filter));
}

static void report(PostfixAudit *audit, GPtrArray *items, const char *harm)
{
    g_autofree char *list = items->len ? g_strjoinv("; ", (char **)items->pdata) : NULL;

    if (list)
        postfix_warning(audit, "without the gate, %s: %s", harm, list);
}

static void report_exposure(PostfixAudit *audit)
{
    g_autoptr(GPtrArray) recipients = g_ptr_array_new_null_terminated(8, NULL, true);
    g_autoptr(GPtrArray) skips = g_ptr_array_new_null_terminated(8, NULL, true);
    g_autoptr(GPtrArray) originals = g_ptr_array_new_null_terminated(8, NULL, true);
    Exposure exposure = {recipients, skips, originals};

    add_parameters(audit, &exposure);
    for (unsigned i = 0; i < audit->actions->len; i++)
        add_action(&exposure, &g_array_index(audit->actions, PostfixAction, i));
    POSTFIX_EACH (listener, audit) {
        if (postfix_is_entrance(listener))
            add_listener(audit, &exposure, listener);
    }
    report(audit, recipients,
           "no rule applies to a recipient that these add or change, so plaintext can leave");
    report(audit, skips, "these make Postfix skip sealgate, so plaintext can leave and forged verdicts stay");
    report(audit, originals,
           "these apply only to the original of a split message, and its copies are still delivered");
}

static void build_gate(PostfixAudit *audit)
{
    postfix_report(
        audit, FINDING_WARNING,
        "to add the gate, make the changes below, then reload sealgate and Postfix, and check again",
        "the policy has no gate, so sealgate does not see the final recipients of a message");
    postfix_fix_gate_key(audit);
    audit->merging++;
    postfix_check_gate_services(audit);
    if (audit->reinject)
        postfix_check_reinject_options(audit, audit->reinject);
    if (audit->reinject_inbound && audit->reinject_inbound != audit->reinject)
        postfix_check_reinject_options(audit, audit->reinject_inbound);
    postfix_check_copy_filters(audit);
    postfix_check_gate_routing(audit);
    audit->merging--;
    postfix_check_size_limit(audit);
    postfix_check_generic_maps(audit);
}

void postfix_check_exposure(PostfixAudit *audit)
{
    if (audit->gate.host)
        return;
    report_exposure(audit);
    if (postfix_has_inline_tables(audit->settings))
        build_gate(audit);
    else if (!audit->config->gate.host)
        postfix_report(
            audit, FINDING_WARNING, "upgrade Postfix, and check again",
            "the policy has no gate, and the gate needs Postfix 3.7 or later, but this is Postfix %s",
            postfix_get(audit->settings, NULL, "mail_version"));
}
