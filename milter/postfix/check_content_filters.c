/* A content filter takes mail out of Postfix and hands it back. Checks that each message still passes through
 * sealgate exactly once. */
#include "milter/postfix/audit_private.h"

#include <string.h>

PostfixService *postfix_transport_of(const PostfixAudit *audit, const char *route)
{
    return postfix_find(audit->settings, postfix_text("%.*s", (int)strcspn(route, ":"), route), "unix");
}

bool postfix_has_proxy(const PostfixAudit *audit, const PostfixListener *listener)
{
    return listener->caller == listener->service
        && *postfix_get(audit->settings, listener->service, "smtpd_proxy_filter");
}

const PostfixService *postfix_piped_filter(const PostfixAudit *audit)
{
    POSTFIX_EACH (listener, audit) {
        const PostfixService *transport =
            postfix_transport_of(audit, postfix_get(audit->settings, listener->service, "content_filter"));

        if (listener->role == POSTFIX_INBOUND && transport && g_str_equal(transport->command, "pipe"))
            return transport;
    }
    return NULL;
}

static void check_pipe(PostfixAudit *audit, const PostfixListener *pickup)
{
    const PostfixService *filter = postfix_piped_filter(audit);

    if (!filter || !postfix_calls_us(audit, pickup))
        return;
    if (postfix_is_labelled(audit, pickup)) {
        postfix_problem(
            audit,
            "the content filter %s is a pipe, which usually hands mail back through sendmail(1), and that "
            "mail is labelled ORIGINATING, so outsiders can have mail signed as your users",
            filter->name);
        postfix_fix(audit, pickup->caller, POSTFIX_LABEL, "$myhostname");
    }
    postfix_report(audit, FINDING_WARNING, "run the filter as a milter, or have it hand mail back by SMTP",
                   "if the content filter %s hands mail back through sendmail(1), sealgate sees the mail "
                   "twice and deletes its own verdicts",
                   filter->name);
}

/* Milters before a proxy filter see the envelope, but not the message. */
static void check_proxy(PostfixAudit *audit, const PostfixListener *listener)
{
    const PostfixListener *back = NULL;

    POSTFIX_EACH (other, audit) {
        if (other->role == POSTFIX_RETURN && (!back || postfix_calls_us(audit, other)))
            back = other;
    }
    if (!back || !postfix_calls_us(audit, back)) {
        postfix_problem(audit,
                        "mail from %s bypasses sealgate: with smtpd_proxy_filter, its milters see no content",
                        listener->title);
        if (back && listener->role == POSTFIX_INBOUND) {
            postfix_fix_call(audit, back);
            return;
        }
    } else if (listener->role == POSTFIX_SUBMISSION) {
        postfix_problem(audit,
                        "mail from %s leaves unsigned: the login and the ORIGINATING label are lost in "
                        "smtpd_proxy_filter",
                        listener->title);
    } else {
        return;
    }
    postfix_fix(audit, listener->service, "smtpd_proxy_filter", "");
    postfix_fix_call(audit, listener);
}

static void check_return(PostfixAudit *audit, const PostfixListener *listener, bool after_proxy)
{
    bool trusted =
        config_trusts_client(audit->config, "127.0.0.1") || config_trusts_client(audit->config, "::1");

    if (!postfix_calls_us(audit, listener))
        return;
    if (!after_proxy) {
        postfix_problem(
            audit,
            "%s seems to take mail back from a content filter, and calls sealgate again, which then %s",
            listener->title,
            trusted || postfix_is_labelled(audit, listener) ? "signs mail from outsiders"
                                                            : "deletes its own verdicts");
        postfix_fix_remove_us(audit, listener);
    } else if (trusted) {
        postfix_problem(audit,
                        "all mail comes back from the proxy filter to %s from a loopback address that is in "
                        "trusted_networks, so outsiders can have mail signed as your users",
                        listener->title);
        postfix_fix_manually(audit, "in %s: take the loopback addresses out of trusted_networks",
                             audit->config->path);
    } else if (postfix_is_labelled(audit, listener)) {
        postfix_problem(audit,
                        "%s takes mail back from the proxy filter and is labelled ORIGINATING, so outsiders "
                        "can have mail signed as your users",
                        listener->title);
        postfix_fix(audit, listener->caller, POSTFIX_LABEL, "$myhostname");
    }
}

void postfix_check_content_filters(PostfixAudit *audit)
{
    bool has_proxy = false;

    POSTFIX_EACH (listener, audit) {
        if (listener->role == POSTFIX_PICKUP)
            check_pipe(audit, listener);
        if (postfix_has_proxy(audit, listener))
            check_proxy(audit, listener);
        has_proxy |= postfix_has_proxy(audit, listener);
    }
    POSTFIX_EACH (listener, audit) {
        if (listener->role == POSTFIX_RETURN)
            check_return(audit, listener, has_proxy);
    }
}
