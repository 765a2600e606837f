/* The options that keep our services independent of main.cf. A new service gets all of them, so that a later
 * change to main.cf cannot break it. On a service that exists, only a harmful value is a finding. */
#include "milter/postfix/audit_private.h"

#define REFUSES "it may refuse mail that Postfix has already accepted"
#define PERMITS                                                                                              \
    {                                                                                                        \
        "^$|^permit(_mynetworks)?\\b"                                                                        \
    }

void postfix_require(PostfixAudit *audit, PostfixService *service, PostfixOption *option)
{
    const char *value = postfix_get(audit->settings, service, option->name);

    if (!service->is_new) {
        const char *wanted = postfix_expand(audit->settings, service, option->value);

        if (!option->harm || g_ascii_strcasecmp(value, wanted) == 0
            || (option->harmless.source && text_has_pattern(value, &option->harmless)))
            return;
        postfix_report(audit, option->is_warning ? FINDING_WARNING : FINDING_ERROR, NULL,
                       "%s/%s has %s%s%s, so %s", service->name, service->type, *value ? "" : "an empty ",
                       option->name, *value ? postfix_text(" = %s", value) : "", option->harm);
    }
    postfix_fix(audit, service, option->name, option->value);
}

void postfix_require_all(PostfixAudit *audit, PostfixService *service, PostfixOption *options)
{
    for (; options->name; options++)
        postfix_require(audit, service, options);
}

void postfix_require_inner_listener(PostfixAudit *audit, PostfixService *service, bool is_loopback)
{
    static PostfixOption networks = {
        "mynetworks", "127.0.0.0/8,[::1]/128", REFUSES, {"(^|[ ,])127\\.0\\.0\\.[01]\\b"}};
    static PostfixOption restrictions[] = {
        {"smtpd_relay_restrictions", "permit_mynetworks,reject", REFUSES, PERMITS},
        {"smtpd_client_restrictions", "", REFUSES, PERMITS},
        {"smtpd_helo_restrictions", "", REFUSES, PERMITS},
        {"smtpd_sender_restrictions", "", REFUSES, PERMITS},
        {"smtpd_recipient_restrictions", "", REFUSES, PERMITS},
        {"smtpd_data_restrictions", "", REFUSES, {"^$|^permit(_mynetworks)?\\b|^reject_unauth_pipelining$"}},
        {"smtpd_end_of_data_restrictions", "", REFUSES, PERMITS},
        {0},
    };
    static PostfixOption others[] = {
        {"smtpd_reject_unlisted_sender", "no", REFUSES, {"^$"}},
        {"smtpd_recipient_limit",
         "10000",
         "mail for many recipients is delayed",
         {"^$|^[1-9][0-9]{3,}$"},
         true},
        {"smtpd_client_event_limit_exceptions",
         "static:all",
         "Postfix's rate limits apply to all mail together",
         {"127\\.0\\.0\\.[01]\\b"},
         true},
        {"smtpd_tls_security_level", "none", "it refuses all mail", {"^$|^may$"}},
        {"smtpd_sasl_auth_enable", "no"},
        {"smtpd_upstream_proxy_protocol", "", "it refuses all mail"},
        {"smtpd_proxy_filter", "", "its milters see no content"},
        {"smtpd_milter_maps", "", "a table can replace its milters"},
        {"smtpd_command_filter", "", "addresses and options can change on the way"},
        {"smtpd_discard_ehlo_keywords",
         "",
         "mail can lose its original recipient and its DSN options",
         {"(?i)^((silent-discard|chunking|etrn|vrfy)[ ,]*)+$"}},
        {"smtpd_discard_ehlo_keyword_address_maps", "",
         "mail can lose its original recipient and its DSN options", .is_warning = true},
        {"local_header_rewrite_clients", ""},
        {0},
    };

    if (is_loopback) {
        postfix_require(audit, service, &networks);
        postfix_require_all(audit, service, restrictions);
    }
    postfix_require_all(audit, service, others);
}
