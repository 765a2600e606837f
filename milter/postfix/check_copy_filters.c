/* Checks that the copies of a message meet the same content filter as the original. With the gate, a copy's
 * route field names the listener's content_filter if the entry pass has seen the message. A FILTER action
 * belongs to one message, and no copy inherits it: only a filter on the re-injection listener reaches those.
 */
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

/* A listener for both kinds of copies gets a twin for the inbound ones. */
static void give_filter(PostfixAudit *audit, const PostfixListener *original, const char *filter,
                        PostfixListener **copies)
{
    const char *options = "receive_override_options";

    if (copies == &audit->reinject_inbound && audit->reinject == audit->reinject_inbound) {
        if (audit->merging)
            return;
        *copies = postfix_fix_reinject(audit, "reinject_inbound");
    }
    postfix_fix(audit, (*copies)->service, NAME, postfix_escape(filter));
    if (postfix_turns_off(audit, original, "no_address_mappings")
        && !postfix_turns_off(audit, *copies, "no_address_mappings"))
        postfix_fix(audit, (*copies)->service, options,
                    postfix_text("no_address_mappings,%s",
                                 postfix_get(audit->settings, (*copies)->service, options)));
}

static void check_kind(PostfixAudit *audit, const PostfixListener *original, PostfixListener **copies)
{
    const char *filter = filter_of(audit, original);

    if (!original || !*copies || g_str_equal(filter, filter_of(audit, *copies)))
        return;
    postfix_report(audit, audit->gate.host ? FINDING_WARNING : FINDING_ERROR, NULL,
                   "%s has the content filter %s, but the re-injection listener %s does not, so copies "
                   "%sskip the filter",
                   original->title, filter, (*copies)->title,
                   audit->gate.host ? "of mail that has missed the entry pass " : "");
    give_filter(audit, original, filter, copies);
}

static bool is_for_all_mail(const PostfixAction *action)
{
    static TextPattern all = {"^(\\*|0\\.0\\.0\\.0/0|/\\^?(\\.[*+]?|\\.\\*\\$)?/[a-z]*)$"};

    return text_has_pattern(action->key, &all);
}

static bool is_filter_of(const PostfixAudit *audit, const PostfixAction *action,
                         const PostfixListener *listener)
{
    return action->listener == listener && g_str_equal(action->verb, "FILTER")
        && postfix_filter_kind(audit, action->argument) == POSTFIX_FILTER_RETURNS;
}

/* The action that most of a listener's mail gets, or NULL. The usual settings for Amavis have one for all
 * mail, then let the site's own users pass, and then have another one for the rest. */
static const PostfixAction *main_action(const PostfixAudit *audit, const PostfixListener *listener,
                                        bool is_submitted)
{
    const PostfixAction *found = NULL;

    for (unsigned i = 0; i < audit->actions->len; i++) {
        const PostfixAction *action = &g_array_index(audit->actions, PostfixAction, i);

        if (is_filter_of(audit, action, listener)
            && (!found || (is_for_all_mail(action) && (!is_submitted || !is_for_all_mail(found)))))
            found = action;
    }
    return found;
}

/* If aliases are expanded only behind the filter, a copy that skips it does not reach their members. Whether
 * a filter for some mail may get all copies is for the administrator to decide. */
static void report_skipped(PostfixAudit *audit, const PostfixAction *action, PostfixListener **copies)
{
    bool loses_aliases =
        audit->gate.host && postfix_turns_off(audit, action->listener, "no_address_mappings");
    bool is_certain = is_for_all_mail(action);

    if (postfix_report(audit, is_certain ? FINDING_ERROR : FINDING_WARNING,
                       is_certain ? NULL
                                  : "if the filter may see all copies, give it to the re-injection listener",
                       "on %s, a message that needs several copies skips FILTER %s in %s, so the filter does "
                       "not see %s%s",
                       action->listener->title, action->argument, action->table,
                       copies == &audit->reinject ? "the copies" : "the copies, even decrypted ones",
                       loses_aliases ? ", and their aliases are not expanded" : "")
        && (is_certain || audit->is_running))
        give_filter(audit, action->listener, action->argument, copies);
}

static void check_main_action(PostfixAudit *audit, const PostfixListener *listener)
{
    bool is_submitted = listener->role != POSTFIX_INBOUND;
    const PostfixAction *action = main_action(audit, listener, is_submitted);
    PostfixListener **copies = is_submitted ? &audit->reinject : &audit->reinject_inbound;
    const char *filter = filter_of(audit, listener);

    if (!action || !*copies)
        return;
    if (!*filter && !*filter_of(audit, *copies)) {
        report_skipped(audit, action, copies);
    } else if (*filter && is_for_all_mail(action) && !g_str_equal(filter, action->argument)) {
        postfix_warning(audit,
                        "on %s, the copies of a message meet the content filter %s in place of FILTER %s "
                        "in %s",
                        listener->title, filter, action->argument, action->table);
        postfix_fix(audit, listener->service, NAME, postfix_escape(action->argument));
    }
}

/* The site's own users can submit on port 25 too, and there they may have a filter of their own. */
static void check_submitters(PostfixAudit *audit, const PostfixListener *listener)
{
    const PostfixAction *action = main_action(audit, listener, true);

    if (action != main_action(audit, listener, false) && audit->reinject && !*filter_of(audit, listener)
        && !*filter_of(audit, audit->reinject))
        report_skipped(audit, action, &audit->reinject);
}

/* Copies can meet only one filter. */
static void check_other_action(PostfixAudit *audit, const PostfixAction *action)
{
    const PostfixListener *listener = action->listener;
    const char *met = filter_of(audit, listener);

    if (!*met)
        met = filter_of(audit, listener->role == POSTFIX_INBOUND ? audit->reinject_inbound : audit->reinject);
    if (*met && postfix_is_entrance(listener) && is_filter_of(audit, action, listener)
        && !is_for_all_mail(action) && !g_str_equal(met, action->argument))
        postfix_report(audit, FINDING_WARNING,
                       "if this mail must meet that filter, let one filter do both jobs",
                       "the copies of a message meet the content filter %s in place of FILTER %s in %s", met,
                       action->argument, action->table);
}

static void check_content_filters(PostfixAudit *audit)
{
    const PostfixListener *submitted = first_filtered(audit, POSTFIX_SUBMISSION);

    check_kind(audit, submitted ? submitted : first_filtered(audit, POSTFIX_PICKUP), &audit->reinject);
    check_kind(audit, first_filtered(audit, POSTFIX_INBOUND), &audit->reinject_inbound);
}

void postfix_check_copy_filters(PostfixAudit *audit)
{
    POSTFIX_EACH (listener, audit) {
        if (postfix_is_entrance(listener))
            check_main_action(audit, listener);
    }
    check_content_filters(audit);
    POSTFIX_EACH (listener, audit) {
        if (listener->role == POSTFIX_INBOUND)
            check_submitters(audit, listener);
    }
    for (unsigned i = 0; i < audit->actions->len; i++)
        check_other_action(audit, &g_array_index(audit->actions, PostfixAction, i));
}
