/* Checks the gate's own services: the listener that calls sealgate a second time, its cleanup service, and
 * the two transports that deliver to it. check_gate_routing.c checks what sends mail there. */
#include "milter/postfix/audit_private.h"

#include <string.h>

#define ROUTE_TABLE "regexp:{{/^X-Sealgate-Route: *(.+)/ FILTER $$1}}"
#define WAITS "mail waits in the queue until it bounces"
#define TEXT_ROUTES "the text of a message can choose its route"
#define CHANGES "mail is changed on its way to the gate, which breaks signatures"
#define LOSES_OPTIONS "mail can lose its original recipient and its DSN options"

static const char *numeric_host(const PostfixAudit *audit)
{
    return g_hostname_is_ip_address(audit->gate.host) ? audit->gate.host : "127.0.0.1";
}

const char *postfix_gate_nexthop(const PostfixAudit *audit)
{
    return postfix_text("[%s]:%u", numeric_host(audit), audit->gate.port);
}

PostfixService *postfix_queue_manager(const PostfixAudit *audit)
{
    for (unsigned i = 0; i < audit->settings->services->len; i++) {
        PostfixService *service = audit->settings->services->pdata[i];

        if (g_str_has_suffix(service->command, "qmgr"))
            return service;
    }
    return NULL;
}

PostfixService *postfix_gate_service(PostfixAudit *audit, const char *name, const char *command,
                                     const char *twin)
{
    PostfixService *service = postfix_find(audit->settings, name, "unix");
    const PostfixService *usual = postfix_find(audit->settings, twin, "unix");

    if (service && g_str_equal(service->command, command))
        return service;
    postfix_problem(audit, "master.cf has no %s service named %s, which the gate needs", command, name);
    return postfix_fix_add(audit, name, "unix", usual && usual->chroot,
                           g_str_equal(command, "cleanup") ? "0" : "-", command);
}

static void check_cleanup(PostfixAudit *audit)
{
    static PostfixOption options[] = {
        {"milter_header_checks", POSTFIX_ROUTE, "mail may not get its route at the gate"},
        {"header_checks", POSTFIX_ROUTE, "copies may not get their route"},
        {"mime_header_checks", "", TEXT_ROUTES},
        {"nested_header_checks", "", TEXT_ROUTES},
        {"body_checks", "", TEXT_ROUTES},
        {"message_size_limit", "0"},
        {"in_flow_delay", "0"},
        {0},
    };

    if (!g_str_equal(postfix_get_written(audit->settings, NULL, POSTFIX_ROUTE + 1), ROUTE_TABLE)) {
        postfix_problem(audit, "main.cf does not have the right sealgate_route, so " WAITS);
        postfix_fix(audit, NULL, POSTFIX_ROUTE + 1, ROUTE_TABLE);
    }
    postfix_require_all(audit, postfix_gate_service(audit, POSTFIX_GATE_CLEANUP, "cleanup", "cleanup"),
                        options);
}

static void check_milters(PostfixAudit *audit, const PostfixListener *gate)
{
    g_autoptr(GPtrArray) milters = postfix_milters(audit, gate);
    int ours = postfix_find_us(audit, gate->caller, milters);

    if (gate->service->is_new) {
        /* The finding that has added the listener gets the command. */
    } else if (ours < 0) {
        postfix_problem(audit, "the gate %s does not call sealgate, so " WAITS, gate->title);
    } else if (milters->len > 1) {
        postfix_problem(
            audit,
            "the gate %s also calls %s, which sees all mail a second time as if it were local: a DKIM "
            "signer would sign mail from outside",
            gate->title, postfix_milter_socket(milters->pdata[ours == 0]));
    } else {
        return;
    }
    postfix_fix(audit, gate->service, "smtpd_milters", postfix_our_name(audit));
}

/* The same options in any order. */
static void check_overrides(PostfixAudit *audit, const PostfixListener *gate)
{
    static PostfixOption option = {
        "receive_override_options",
        "no_address_mappings,no_unknown_recipient_checks,no_header_body_checks",
        "mail can skip sealgate, get further recipients, or choose its own route there",
        {"^(?=.*no_address_mappings)(?=.*no_unknown_recipient_checks)(?=.*no_header_body_checks)(?!.*no_"
         "milters)"}};

    postfix_require(audit, gate->service, &option);
}

static void check_listener(PostfixAudit *audit)
{
    static PostfixOption options[] = {
        {POSTFIX_LABEL, "GATE", "sealgate may take its mail for new mail"},
        {"milter_default_action",
         "tempfail",
         "mail does not wait at the gate while sealgate is down",
         {"^shutdown$"}},
        {"milter_protocol", "6"},
        {"cleanup_service_name", POSTFIX_GATE_CLEANUP, "mail may not get its route at the gate"},
        {"content_filter",
         "retry:4.3.5",
         "mail that gets no route from sealgate leaves, or loops",
         {"^retry:"}},
        {"syslog_name", "postfix/gate"},
        {"smtpd_authorized_xforward_hosts", "127.0.0.0/8,[::1]/128"},
        {"message_size_limit", "0"},
        {"soft_bounce", "no"},
        /* Each recipient that is held counts as an error. */
        {"smtpd_error_sleep_time", "0"},
        {"smtpd_hard_error_limit", "1000"},
        {0},
    };
    PostfixListener *gate = postfix_listener_at(audit, &audit->gate, POSTFIX_GATE);
    const char *address = postfix_address(&(ConfigEndpoint){(char *)numeric_host(audit), audit->gate.port});

    if (!gate) {
        postfix_problem(audit, "master.cf has no listener for the gate at %s, so " WAITS, address);
        gate = postfix_listener_add(audit, address, "0", POSTFIX_GATE);
    } else if (!gate->is_local) {
        postfix_problem(
            audit, "the gate %s is open to the network, so others can send mail that skips the entry pass",
            gate->title);
        postfix_fix_field(audit, gate->bound, "service", address);
        gate->bound->name = address;
    }
    check_milters(audit, gate);
    postfix_require_all(audit, gate->service, options);
    check_overrides(audit, gate);
    postfix_require_inner_listener(audit, gate->service, true);
}

/* sealgate takes every listener with the label for the gate. */
static void check_labels(PostfixAudit *audit)
{
    POSTFIX_EACH (listener, audit) {
        if (listener->role == POSTFIX_GATE && !postfix_listens_at(listener, &audit->gate)) {
            postfix_problem(audit, "%s is labelled GATE, but the policy has gate = %s", listener->title,
                            postfix_address(&audit->gate));
            postfix_fix_remove(audit, listener->bound);
        } else if (listener->role != POSTFIX_GATE
                   && postfix_is(audit->settings, listener->caller, POSTFIX_LABEL, "GATE")) {
            postfix_problem(audit, "%s is labelled GATE, so its mail skips the entry pass", listener->title);
            postfix_fix_source(audit, listener->caller, POSTFIX_LABEL, "$myhostname");
        }
    }
}

/* Without smtp_bind_address, Postfix connects from the address in inet_interfaces, if that names only one. */
static void check_source_address(PostfixAudit *audit, PostfixService *transport)
{
    bool is_ipv6 = strchr(numeric_host(audit), ':');
    PostfixOption option = {is_ipv6 ? "smtp_bind_address6" : "smtp_bind_address",
                            is_ipv6 ? "::1" : "127.0.0.1",
                            "it connects from an address that the gate refuses"};
    const char *source = postfix_get(audit->settings, transport, option.name);

    if (!*source)
        source = postfix_get(audit->settings, transport, "inet_interfaces");
    if (transport->is_new || (g_hostname_is_ip_address(source) && !postfix_is_loopback(source)))
        postfix_require(audit, transport, &option);
}

/* For the queue manager, all mail has one destination. A limit that is meant for each remote site must not
 * apply, and a few failed connections must not suspend all mail for minimal_backoff_time. */
static void check_scheduling(PostfixAudit *audit, const PostfixService *transport)
{
    static const struct {
        const char *name, *value, *harm;
    } rows[] = {
        {"destination_concurrency_failed_cohort_limit", "0",
         "a few failed connections to the gate stop all mail for minutes"},
        {"destination_rate_delay", "0", "all mail together gets this delay between messages"},
        {"transport_rate_delay", "0", "all mail together gets this delay between messages"},
        {"destination_concurrency_limit", "20"},
        {"destination_recipient_limit", "50"},
    };

    for (size_t i = 0; i < G_N_ELEMENTS(rows); i++) {
        const char *name = postfix_text("%s_%s", transport->name, rows[i].name);
        const char *value = postfix_get(audit->settings, NULL, name);

        if (!transport->is_new) {
            if (!rows[i].harm || g_ascii_strtoull(value, NULL, 10) == 0)
                continue;
            postfix_warning(audit, "with %s = %s, %s", name, value, rows[i].harm);
        }
        postfix_fix(audit, NULL, name, rows[i].value);
    }
}

static PostfixService *check_transport(PostfixAudit *audit, const char *name)
{
    static PostfixOption options[] = {
        {"syslog_name", "postfix/gate"},
        {"smtp_fallback_relay", "", "mail bypasses the gate whenever the gate defers it"},
        {"smtp_send_xforward_command", "yes"},
        {"disable_mime_output_conversion", "yes"},
        {"smtp_line_length_limit", "0", CHANGES, .is_warning = true},
        {"smtp_header_checks", "", CHANGES},
        {"smtp_mime_header_checks", "", CHANGES},
        {"smtp_nested_header_checks", "", CHANGES},
        {"smtp_body_checks", "", CHANGES},
        {"smtp_tls_security_level", "none", WAITS, {"^$|^may$|^dane$"}},
        {"smtp_tls_wrappermode", "no", WAITS, {"^$"}},
        {"smtp_tls_policy_maps", "", "a table can demand TLS, which the gate does not offer",
         .is_warning = true},
        {"smtp_sasl_auth_enable", "no", "it may try to log in at the gate", {"^$"}, true},
        {"smtp_always_send_ehlo", "yes", LOSES_OPTIONS, {"^$"}},
        {"smtp_never_send_ehlo", "no", LOSES_OPTIONS, {"^$"}},
        {"smtp_discard_ehlo_keywords", "", LOSES_OPTIONS},
        {"smtp_discard_ehlo_keyword_address_maps", "", LOSES_OPTIONS, .is_warning = true},
        {"smtp_reply_filter", "", "mail that must wait can bounce"},
        {"smtp_delivery_status_filter", "", "mail that must wait can bounce"},
        /* A connection that has lost its milter defers every further message. */
        {"smtp_connection_cache_on_demand",
         "no",
         "mail is still deferred for some minutes after sealgate has restarted",
         {"^$"},
         true},
        {0},
    };
    PostfixService *transport = postfix_gate_service(audit, name, "smtp", "smtp");

    postfix_require_all(audit, transport, options);
    check_source_address(audit, transport);
    check_scheduling(audit, transport);
    return transport;
}

static const PostfixListener *any_gate(const PostfixAudit *audit)
{
    POSTFIX_EACH (listener, audit) {
        if (listener->role == POSTFIX_GATE)
            return listener;
    }
    return NULL;
}

static bool is_used(const PostfixAudit *audit)
{
    return postfix_is(audit->settings, postfix_queue_manager(audit), "rewrite_service_name",
                      POSTFIX_GATE_RESOLVER);
}

void postfix_fix_gate_key(PostfixAudit *audit)
{
    const PostfixListener *gate = any_gate(audit);
    unsigned port = POSTFIX_GATE_PORT;

    while (port == audit->config->reinject.port || port == audit->config->reinject_inbound.port
           || postfix_unused_port(audit->settings, port) != port)
        port++;
    audit->gate = (ConfigEndpoint){
        (char *)(gate && g_hostname_is_ip_address(gate->hosts) && gate->is_local ? gate->hosts : "127.0.0.1"),
        gate ? gate->port : port};
    postfix_fix_manually(audit, "in %s: gate = %s", audit->config->path, postfix_address(&audit->gate));
}

static bool has_own_port(const PostfixAudit *audit)
{
    const Config *config = audit->config;

    return postfix_listener_at(audit, &config->gate, POSTFIX_GATE)
        || (!postfix_is_mail_port(config->gate.port) && config->gate.port != config->reinject.port
            && config->gate.port != config->reinject_inbound.port
            && (postfix_unused_port(audit->settings, config->gate.port) == config->gate.port
                || (is_used(audit) && !postfix_listener_at(audit, &config->gate, POSTFIX_INBOUND)
                    && !postfix_listener_at(audit, &config->gate, POSTFIX_RETURN))));
}

static void check_key(PostfixAudit *audit)
{
    if (!audit->gate.host) {
        if (!any_gate(audit) && !is_used(audit))
            return;
        postfix_report(audit, FINDING_ERROR,
                       "add the key, or remove the gate from Postfix as the manual shows",
                       "Postfix has settings for the gate, but the policy has no gate key, so copies for an "
                       "alias do not reach its members");
    } else if (!postfix_has_inline_tables(audit->settings)) {
        postfix_report(audit, FINDING_ERROR, "upgrade Postfix, or remove the gate key from the policy",
                       "the gate needs Postfix 3.7 or later, but this is Postfix %s",
                       postfix_get(audit->settings, NULL, "mail_version"));
        audit->gate.host = NULL;
        return;
    } else if (!postfix_is_loopback(audit->gate.host)) {
        postfix_problem(audit,
                        "gate = %s is not a loopback address, but only this machine may reach the gate",
                        postfix_address(&audit->gate));
    } else if (!has_own_port(audit)) {
        postfix_problem(audit, "gate = %s names a port that has another use", postfix_address(&audit->gate));
    } else {
        return;
    }
    postfix_fix_gate_key(audit);
}

void postfix_check_gate_services(PostfixAudit *audit)
{
    static PostfixOption unmapped = {
        "smtp_generic_maps", "",
        "mail for local mailboxes gets the addresses that are meant for other sites"};

    audit->builds_gate = !any_gate(audit) && !postfix_find(audit->settings, POSTFIX_GATE_CLEANUP, "unix");
    if (audit->builds_gate)
        postfix_problem(audit,
                        "the policy has gate = %s, but Postfix has no gate, so mail to an alias or a forward "
                        "can leave as plaintext",
                        postfix_address(&audit->gate));
    audit->merging += audit->builds_gate;
    check_cleanup(audit);
    check_labels(audit);
    check_listener(audit);
    check_transport(audit, POSTFIX_GATE_TRANSPORT);
    postfix_require(audit, check_transport(audit, POSTFIX_DIRECT_TRANSPORT), &unmapped);
    if (audit->builds_gate)
        postfix_fix_generic_maps(audit);
    audit->merging -= audit->builds_gate;
}

void postfix_check_gate(PostfixAudit *audit)
{
    check_key(audit);
    if (audit->gate.host)
        postfix_check_gate_services(audit);
}
