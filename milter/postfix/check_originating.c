/* The label ORIGINATING marks mail that may be signed. Checks that the listeners for the site's own users
 * have it, and that no other listener does. */
#include "milter/postfix/audit_private.h"

#include "base/text.h"

#define UNLABELLED "$myhostname"
#define OUTSIDERS_CAN_SIGN "so outsiders can have mail signed as your users"

static void close_to_outsiders(PostfixAudit *audit, const PostfixListener *listener)
{
    /* Postfix applies these lists after the login. We use an empty one if possible, to keep the site's own
     * restrictions. */
    static const char *const lists[] = {"smtpd_recipient_restrictions", "smtpd_sender_restrictions",
                                        "smtpd_data_restrictions"};
    size_t i = 0;

    while (i + 1 < G_N_ELEMENTS(lists) && *postfix_get(audit->settings, listener->service, lists[i]))
        i++;
    postfix_fix(audit, listener->service, lists[i], "permit_mynetworks,permit_sasl_authenticated,reject");
}

static bool shares_cleanup(const PostfixAudit *audit, const PostfixListener *pickup)
{
    POSTFIX_EACH (listener, audit) {
        if (listener->role != POSTFIX_PICKUP && listener->caller == pickup->caller)
            return true;
    }
    return postfix_is(audit->settings, NULL, "cleanup_service_name", pickup->caller->name);
}

/* The new service keeps the options of the one that it replaces. */
static void give_own_cleanup(PostfixAudit *audit, PostfixListener *pickup)
{
    const PostfixService *shared = pickup->caller;
    g_autoptr(GList) names = g_list_sort(g_hash_table_get_keys(shared->overrides), (GCompareFunc)g_strcmp0);
    const char *name = "local-cleanup";

    while (postfix_find(audit->settings, name, "unix"))
        name = postfix_text("sealgate-%s", name);
    pickup->caller = postfix_fix_add(audit, name, "unix", shared->chroot, "0", "cleanup");
    for (const GList *option = names; option; option = option->next)
        postfix_fix(audit, pickup->caller, option->data,
                    postfix_get_written(audit->settings, shared, option->data));
    postfix_fix(audit, pickup->service, "cleanup_service_name", name);
}

static void label(PostfixAudit *audit, PostfixListener *listener)
{
    if (listener->role == POSTFIX_PICKUP && shares_cleanup(audit, listener))
        give_own_cleanup(audit, listener);
    else if (postfix_admits_outsiders(audit, listener))
        close_to_outsiders(audit, listener);
    postfix_fix(audit, listener->caller, POSTFIX_LABEL, "ORIGINATING");
}

static bool wants_label(const PostfixAudit *audit, const PostfixListener *listener)
{
    if (postfix_is_labelled(audit, listener))
        return false;
    if (listener->role == POSTFIX_PICKUP)
        return !postfix_piped_filter(audit) && !config_trusts_client(audit->config, "127.0.0.1");
    return listener->role == POSTFIX_SUBMISSION;
}

static void check_inheritance(PostfixAudit *audit)
{
    const PostfixListener *inheriting = NULL;

    POSTFIX_EACH (listener, audit) {
        if (!inheriting && listener->role == POSTFIX_INBOUND && postfix_is_labelled(audit, listener)
            && postfix_inherits(audit->settings, listener->caller, POSTFIX_LABEL))
            inheriting = listener;
    }
    if (!inheriting)
        return;
    postfix_problem(audit, "%s inherits " POSTFIX_LABEL " = ORIGINATING from main.cf, " OUTSIDERS_CAN_SIGN,
                    inheriting->title);
    postfix_fix(audit, NULL, POSTFIX_LABEL, UNLABELLED);
    POSTFIX_EACH (listener, audit) {
        /* A DKIM signer on the re-injection listener may use the label to decide what to sign. */
        if (wants_label(audit, listener)
            || (listener == audit->reinject && listener != audit->reinject_inbound))
            label(audit, listener);
    }
}

static bool has_logins(const PostfixAudit *audit, const PostfixListener *listener)
{
    return postfix_is(audit->settings, listener->service, "smtpd_sasl_auth_enable", "yes");
}

static void check_listener(PostfixAudit *audit, PostfixListener *listener)
{
    if (wants_label(audit, listener)) {
        if (listener->role == POSTFIX_PICKUP)
            postfix_warning(audit,
                            "mail from sendmail(1) is not labelled ORIGINATING, so it leaves unsigned");
        else if (has_logins(audit, listener))
            postfix_warning(audit, "%s is not labelled ORIGINATING, so its mail is signed only after a login",
                            listener->title);
        else
            postfix_problem(audit, "%s is not labelled ORIGINATING, so its mail leaves unsigned",
                            listener->title);
        label(audit, listener);
    } else if (postfix_is_entrance(listener) && postfix_is_labelled(audit, listener)
               && postfix_admits_outsiders(audit, listener)) {
        postfix_problem(audit, "%s is labelled ORIGINATING but takes mail from anybody, " OUTSIDERS_CAN_SIGN,
                        listener->title);
        if (listener->role == POSTFIX_SUBMISSION)
            close_to_outsiders(audit, listener);
        else
            postfix_fix(audit, listener->caller, POSTFIX_LABEL, UNLABELLED);
    }
}

/* Mail with a login counts as submitted, so a default value for the login macro would let anybody submit. */
static void check_macros(PostfixAudit *audit, const PostfixListener *listener)
{
    g_autoptr(GPtrArray) defaults = postfix_split(
        postfix_escape(postfix_get(audit->settings, listener->caller, "milter_macro_defaults")));

    for (unsigned i = 0; listener->role == POSTFIX_INBOUND && i < defaults->len; i++) {
        if (text_matches("*auth_authen*=?*", defaults->pdata[i])) {
            postfix_problem(audit,
                            "milter_macro_defaults gives every client of %s a login, " OUTSIDERS_CAN_SIGN,
                            listener->title);
            g_ptr_array_remove_index(defaults, i--);
            postfix_fix(audit, listener->caller, "milter_macro_defaults", postfix_join(defaults));
        }
    }
}

void postfix_check_originating(PostfixAudit *audit)
{
    bool can_submit = audit->config->trusted_networks || audit->config->submitter_sections->len > 0;

    check_inheritance(audit);
    POSTFIX_EACH (listener, audit) {
        check_listener(audit, listener);
        check_macros(audit, listener);
        can_submit |= listener->role != POSTFIX_PICKUP && postfix_is_entrance(listener)
            && (postfix_is_labelled(audit, listener) || has_logins(audit, listener));
    }
    if (can_submit)
        return;
    postfix_report(audit, FINDING_ERROR, "the commands below add such a listener for clients on this machine",
                   "no listener is labelled ORIGINATING or accepts logins, so all SMTP mail leaves unsigned");
    label(audit, postfix_listener_add(audit, "127.0.0.1:587", "-", POSTFIX_SUBMISSION));
}
