/* Checks that the copies of a message meet the same content filter as the original. With the gate, a
 * copy's route field names the filter if the entry pass has seen the message. */
#include "milter/postfix/audit_private.h"

#define NAME "content_filter"

static const char *filter_of(const PostfixAudit *audit, const PostfixListener *listener)
{
    return listener ? postfix_get(audit->settings, listener->service, NAME) : "";
}

/* With the gate, a filter that does not come back is a finding of its own. */
static const PostfixListener *first_filtered(const PostfixAudit *audit, PostfixRole role)
{
    POSTFIX_EACH (listener, audit) {
        const char *filter = filter_of(audit, listener);

        if (listener->role == role && *filter
            && (!audit->gate.host || postfix_filter_kind(audit, filter) == POSTFIX_FILTER_RETURNS))
            return listener;
    }
    return NULL;
}

static void check_kind(PostfixAudit *audit, const PostfixListener *original, PostfixListener **copies,
                       bool is_shared)
{
    const char *filter = filter_of(audit, original), *options = "receive_override_options";

    if (!original || !*copies || g_str_equal(filter, filter_of(audit, *copies)))
        return;
    postfix_report(audit, audit->gate.host ? FINDING_WARNING : FINDING_ERROR, NULL,
                   "%s has the content filter %s, but the re-injection listener %s does not, so copies "
                   "%sskip the filter",
                   original->title, filter, (*copies)->title,
                   audit->gate.host ? "of mail that has missed the entry pass " : "");
    if (is_shared && audit->merging)
        return;
    if (is_shared)
        *copies = postfix_fix_reinject(audit, "reinject_inbound");
    postfix_fix(audit, (*copies)->service, NAME, postfix_escape(filter));
    if (postfix_turns_off(audit, original, "no_address_mappings")
        && !postfix_turns_off(audit, *copies, "no_address_mappings"))
        postfix_fix(audit, (*copies)->service, options,
                    postfix_text("no_address_mappings,%s",
                                 postfix_get(audit->settings, (*copies)->service, options)));
}

/* A FILTER action belongs to one message, and no copy inherits it. */
static void check_action(PostfixAudit *audit, const PostfixAction *action)
{
    const PostfixListener *listener = action->listener;

    if (g_str_equal(action->verb, "FILTER") && postfix_is_entrance(listener) && !*filter_of(audit, listener)
        && postfix_filter_kind(audit, action->argument) == POSTFIX_FILTER_RETURNS
        && postfix_report(audit, FINDING_WARNING, "give the filter all mail of this listener",
                          "on %s, a message that needs several copies skips FILTER %s in %s", listener->title,
                          action->argument, action->table))
        postfix_offer(audit, listener->service, NAME, postfix_escape(action->argument));
}

void postfix_check_copy_filters(PostfixAudit *audit)
{
    for (unsigned i = 0; !audit->merging && i < audit->actions->len; i++)
        check_action(audit, &g_array_index(audit->actions, PostfixAction, i));

    const PostfixListener *inbound = first_filtered(audit, POSTFIX_INBOUND),
                          *submitted = first_filtered(audit, POSTFIX_SUBMISSION);
    if (!submitted)
        submitted = first_filtered(audit, POSTFIX_PICKUP);
    check_kind(audit, submitted, &audit->reinject, false);
    check_kind(audit, inbound, &audit->reinject_inbound, audit->reinject == audit->reinject_inbound);
}
