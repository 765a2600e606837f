/* Checks that every listener calls sealgate, and that Postfix defers mail while sealgate does not answer. */
#include "milter/postfix/audit_private.h"

#include "base/text.h"

#include <string.h>

bool postfix_action_defers(const char *action)
{
    /* "shutdown" answers 421. It is the default from Postfix 3.11 on. */
    return text_matches("tempfail", action) || text_matches("shutdown", action);
}

/* The option in sealgate's item of the milter list, or else the listener's milter_* parameter. */
static const char *option_of(const PostfixAudit *audit, const PostfixListener *listener, const char *name)
{
    g_autoptr(GPtrArray) milters = postfix_milters(audit, listener);
    const char *own =
        postfix_milter_option(milters->pdata[postfix_find_us(audit, listener->caller, milters)], name);

    return own ? own : postfix_get(audit->settings, listener->caller, postfix_text("milter_%s", name));
}

/* Other milters keep the value that they have. */
static void fix_option(PostfixAudit *audit, const PostfixListener *listener, const char *name,
                       const char *value)
{
    g_autoptr(GPtrArray) milters = postfix_milters(audit, listener);
    void **ours = &milters->pdata[postfix_find_us(audit, listener->caller, milters)];

    if (milters->len == 1 && !postfix_milter_option(*ours, name)) {
        postfix_fix_source(audit, listener->caller, postfix_text("milter_%s", name), value);
        return;
    }
    *ours = (char *)postfix_milter_with(*ours, name, value);
    postfix_fix_source(audit, listener->caller, listener->milters, postfix_join(milters));
}

static void check_options(PostfixAudit *audit, const PostfixListener *listener)
{
    const char *action = option_of(audit, listener, "default_action");
    const char *protocol = option_of(audit, listener, "protocol");
    bool is_trial = audit->config->mode == CONFIG_OBSERVE && text_matches("accept", action);

    if (!postfix_action_defers(action)) {
        postfix_report(audit, is_trial ? FINDING_WARNING : FINDING_ERROR,
                       is_trial ? "that is fine with mode = observe, but fix it before you enforce" : NULL,
                       "the default action for %s is %s: while sealgate is down, %s", listener->title, action,
                       text_matches("accept", action) ? "mail leaves as plaintext"
                           : text_matches("quarantine", action)
                           ? "mail is held, and leaves as plaintext once released"
                           : "mail is refused permanently");
        fix_option(audit, listener, "default_action", "tempfail");
    }
    if (!strchr(protocol, '6')) {
        postfix_problem(audit,
                        "%s speaks milter protocol %s, in which sealgate cannot ask for the macros it needs",
                        listener->title, protocol);
        fix_option(audit, listener, "protocol", "6");
    }
}

void postfix_fix_override(PostfixAudit *audit, const PostfixListener *listener)
{
    g_autoptr(GPtrArray) options =
        postfix_get_list(audit->settings, listener->service, "receive_override_options");

    for (unsigned i = options->len; i-- > 0;) {
        if (text_matches("no_milters", options->pdata[i]))
            g_ptr_array_remove_index(options, i);
    }
    postfix_fix(audit, listener->service, "receive_override_options", postfix_join(options));
}

/* Adds sealgate in main.cf where possible, so that a listener that is added later calls it too. */
static void add_us(PostfixAudit *audit, const PostfixListener *listener)
{
    g_autoptr(GPtrArray) milters = postfix_milters(audit, listener), others = g_ptr_array_new();

    POSTFIX_EACH (other, audit) {
        if (!postfix_calls_us(audit, other))
            g_ptr_array_add(others, other);
    }
    g_ptr_array_add(milters, (char *)postfix_our_name(audit));
    postfix_fix_source(audit, listener->caller, listener->milters, postfix_join(milters));
    audit->merging++;
    for (unsigned i = 0; i < others->len; i++) {
        const PostfixListener *inheriting = others->pdata[i];

        if (postfix_calls_us(audit, inheriting) && postfix_is_entrance(inheriting))
            check_options(audit, inheriting);
        else if (postfix_calls_us(audit, inheriting))
            postfix_fix_remove_us(audit, inheriting);
    }
    for (unsigned i = 0; i < others->len; i++)
        postfix_check_milter_order_of(audit, others->pdata[i]);
    audit->merging--;
}

void postfix_fix_call(PostfixAudit *audit, const PostfixListener *listener)
{
    g_autoptr(GPtrArray) milters = postfix_milters(audit, listener);

    if (postfix_skips_milters(audit, listener))
        postfix_fix_override(audit, listener);
    if (!postfix_calls_us(audit, listener)) {
        g_ptr_array_add(milters, (char *)postfix_our_name(audit));
        postfix_fix(audit, listener->caller, listener->milters, postfix_join(milters));
    }
    audit->merging++;
    check_options(audit, listener);
    postfix_check_milter_order_of(audit, listener);
    audit->merging--;
}

/* A local listener that skips sealgate on purpose. It may serve a program that we do not know, whose mail has
 * passed through sealgate already. */
static bool is_private(const PostfixAudit *audit, const PostfixListener *listener)
{
    return listener->role == POSTFIX_INBOUND && listener->is_local && !postfix_is_mail_port(listener->port)
        && (!postfix_inherits(audit->settings, listener->caller, listener->milters)
            || postfix_skips_milters(audit, listener));
}

static void check_entrance(PostfixAudit *audit, const PostfixListener *listener)
{
    if (!postfix_calls_us(audit, listener) && is_private(audit, listener)) {
        postfix_report(audit, FINDING_WARNING, "remove the listener unless a filter needs it",
                       "%s does not call sealgate, so local programs can send mail that bypasses all rules",
                       listener->title);
        return;
    }
    if (postfix_skips_milters(audit, listener)) {
        postfix_problem(audit, "mail from %s bypasses sealgate, as receive_override_options has no_milters",
                        listener->title);
        postfix_fix_override(audit, listener);
    }
    if (postfix_calls_us(audit, listener))
        return;
    postfix_problem(audit, "mail from %s bypasses sealgate, as %s does not list %s: %s", listener->title,
                    listener->milters, postfix_our_name(audit),
                    listener->role == POSTFIX_INBOUND
                        ? "it is not decrypted, and forged verdicts are not removed"
                        : "it leaves as plaintext");
    add_us(audit, listener);
}

void postfix_check_milter_calls(PostfixAudit *audit)
{
    POSTFIX_EACH (listener, audit) {
        if (postfix_is_entrance(listener) && !postfix_has_proxy(audit, listener))
            check_entrance(audit, listener);
        if (postfix_calls_us(audit, listener) && listener->role != POSTFIX_RELAY)
            check_options(audit, listener);
    }
}
