/* Checks the re-injection listeners, which accept the extra copies of a split message. */
#include "milter/postfix/audit_private.h"

#include "base/text.h"

#include <stdlib.h>
#include <string.h>

#define SPLIT_MAIL_FAILS "so mail that needs several copies is deferred until it bounces"

static void check_address(PostfixAudit *audit, PostfixListener *listener, const ConfigEndpoint *endpoint)
{
    bool from_here = postfix_is_loopback(endpoint->host);

    if (listener->is_local || !(from_here || postfix_admits_outsiders(audit, listener)))
        return;
    postfix_problem(audit,
                    "the re-injection listener %s is open to the network: mail that enters there bypasses "
                    "all rules, and forged verdicts are not removed",
                    listener->title);
    if (!from_here) {
        postfix_fix(audit, listener->service, "smtpd_client_restrictions", "permit_mynetworks,reject");
        return;
    }
    postfix_fix_field(audit, listener->bound, "service", postfix_address(endpoint));
    listener->bound->name = postfix_address(endpoint);
    listener->is_local = true;
}

static void check_access(PostfixAudit *audit, const PostfixListener *listener, const char *client)
{
    PostfixService *service = listener->service;

    for (const char *const *list = postfix_restriction_lists; *list; list++) {
        PostfixAnswer answer = postfix_lets_relay(audit, service, *list, client);
        bool is_guard = strstr(*list, "_relay_") || strstr(*list, "_recipient_");

        if (answer == POSTFIX_YES)
            continue;
        postfix_report(audit, answer == POSTFIX_NO ? FINDING_ERROR : FINDING_WARNING, NULL,
                       "because of its %s, the re-injection listener %s %s relay for %s, %s", *list,
                       listener->title, answer == POSTFIX_NO ? "does not" : "may not always", client,
                       answer == POSTFIX_NO ? SPLIT_MAIL_FAILS
                                            : "and a refused copy fails the whole message");
        if (postfix_networks_hold(postfix_get(audit->settings, service, "mynetworks"), client) != POSTFIX_YES)
            postfix_fix(audit, service, "mynetworks", "127.0.0.0/8,[::1]/128");
        /* Postfix requires a rejection in smtpd_relay_restrictions or smtpd_recipient_restrictions. */
        if (postfix_lets_relay(audit, service, *list, client) != POSTFIX_YES)
            postfix_fix(audit, service, *list, is_guard ? "permit_mynetworks,reject" : "");
    }
}

/* We speak plain SMTP, and a proxy filter would lead the copies back to us. */
static void check_protocol(PostfixAudit *audit, const PostfixListener *listener)
{
    static const struct {
        const char *name, *wrong, *right;
    } rows[] = {
        {"smtpd_tls_security_level", "encrypt", "none"},
        {"smtpd_enforce_tls", "yes", "no"},
        {"smtpd_tls_wrappermode", "yes", "no"},
        {"smtpd_upstream_proxy_protocol", "?*", ""},
        {"smtpd_proxy_filter", "?*", ""},
    };

    for (size_t i = 0; i < G_N_ELEMENTS(rows); i++) {
        const char *value = postfix_get(audit->settings, listener->service, rows[i].name);

        if (text_matches(rows[i].wrong, value)) {
            postfix_problem(
                audit,
                "the re-injection listener %s has %s = %s, but must take copies as they are, by plain SMTP",
                listener->title, rows[i].name, value);
            postfix_fix(audit, listener->service, rows[i].name, rows[i].right);
        }
    }
}

/* All the copies of a message are open at once, and each Bcc recipient may need one. */
static bool is_too_few(const PostfixAudit *audit, unsigned long limit)
{
    return limit != 0 && limit + 1 < audit->config->limits.recipients;
}

static void check_limits(PostfixAudit *audit, const PostfixListener *listener, const char *client)
{
    const PostfixSettings *settings = audit->settings;
    PostfixService *service = listener->service;
    const char *name = "smtpd_client_connection_count_limit";
    const char *exempt = postfix_get(settings, service, "smtpd_client_event_limit_exceptions");
    unsigned long connections = strtoul(postfix_get(settings, service, name), NULL, 10);

    if (is_too_few(audit, service->process_limit)) {
        postfix_problem(
            audit,
            "the re-injection listener %s has a process limit of %u, so a message that needs more "
            "copies is deferred until it bounces",
            listener->title, service->process_limit);
        postfix_fix_field(audit, service, "process_limit", "0");
    }
    /* The default refers to mynetworks in a conditional form. */
    if (g_str_equal(exempt, postfix_get(settings, NULL, "mynetworks")))
        exempt = postfix_get(settings, service, "mynetworks");
    if (is_too_few(audit, connections) && postfix_networks_hold(exempt, client) == POSTFIX_NO) {
        postfix_problem(audit,
                        "the re-injection listener %s takes %lu connections from %s, so a message that needs "
                        "more copies is deferred until it bounces",
                        listener->title, connections, client);
        postfix_fix(audit, service, name, "0");
    }
}

/* With the gate, a copy has its final recipients, and its route field names the content filter that it must
 * meet. Without the gate, its recipients are not yet expanded, unless a content filter's return does that. */
static void check_overrides(PostfixAudit *audit, const PostfixListener *listener)
{
    const char *name = "receive_override_options";
    PostfixService *service = listener->service;
    bool maps = !postfix_turns_off(audit, listener, "no_address_mappings");
    bool checks_headers = !postfix_turns_off(audit, listener, "no_header_body_checks"),
         has_gate = audit->gate.host;
    bool should_map = !has_gate && (maps || !*postfix_get(audit->settings, service, "content_filter"));

    if (maps != should_map)
        postfix_problem(
            audit, "the re-injection listener %s %s", listener->title,
            maps ? "expands aliases and adds Bcc recipients a second time, so mail is duplicated or loops"
                 : "has no_address_mappings, so copies for an alias do not reach its members");
    else if (has_gate && !checks_headers)
        postfix_problem(
            audit,
            "the re-injection listener %s has no_header_body_checks, so copies skip their content filter",
            listener->title);
    else if (!postfix_turns_off(audit, listener, "no_unknown_recipient_checks"))
        postfix_warning(audit,
                        "the re-injection listener %s refuses unknown recipients, so one wrong address can "
                        "stop a message for all its recipients",
                        listener->title);
    else if (!service->is_new)
        return;
    postfix_fix(audit, service, name,
                postfix_text("%sno_unknown_recipient_checks%s%s", should_map ? "" : "no_address_mappings,",
                             checks_headers || has_gate ? "" : ",no_header_body_checks",
                             postfix_skips_milters(audit, listener) ? ",no_milters" : ""));
}

void postfix_check_reinject_options(PostfixAudit *audit, const PostfixListener *listener)
{
    static PostfixOption with_gate[] = {
        {"cleanup_service_name", POSTFIX_GATE_CLEANUP, "copies skip their content filter"},
        {"message_size_limit", "0"},
        {0},
    };
    PostfixService *service = listener->service;
    bool was_new = service->is_new;

    service->is_new |= audit->builds_gate;
    if (service->is_new && !was_new)
        postfix_problem(audit, "the re-injection listener %s is not prepared for the gate", listener->title);
    audit->merging += service->is_new;
    if (audit->gate.host)
        postfix_require_all(audit, service, with_gate);
    if (audit->gate.host && service->is_new && !postfix_overrides(service, "content_filter"))
        postfix_fix(audit, service, "content_filter", "");
    check_overrides(audit, listener);
    if (audit->gate.host || service->is_new)
        postfix_require_inner_listener(audit, service, listener->is_local);
    audit->merging -= service->is_new;
}

static void check_listener(PostfixAudit *audit, PostfixListener *listener, const ConfigEndpoint *endpoint)
{
    const char *client = strchr(endpoint->host, ':') ? "::1" : "127.0.0.1";

    check_address(audit, listener, endpoint);
    if (postfix_calls_us(audit, listener)) {
        postfix_problem(
            audit,
            "the re-injection listener %s calls sealgate again, which would take its own copies for "
            "new mail and delete their verdicts",
            listener->title);
        postfix_fix_remove_us(audit, listener);
    }
    check_protocol(audit, listener);
    /* For any other host, we do not know which client address Postfix will see. */
    if (postfix_is_loopback(endpoint->host))
        check_access(audit, listener, client);
    check_limits(audit, listener, client);
    if (!listener->service->is_new)
        postfix_check_reinject_options(audit, listener);
}

static PostfixListener *add_listener(PostfixAudit *audit, const ConfigEndpoint *endpoint)
{
    PostfixListener *listener = postfix_listener_add(audit, postfix_address(endpoint), "0", POSTFIX_REINJECT);

    postfix_fix(audit, listener->service, "smtpd_milters", "");
    postfix_check_reinject_options(audit, listener);
    audit->merging++;
    check_listener(audit, listener, endpoint);
    audit->merging--;
    return listener;
}

PostfixListener *postfix_fix_reinject(PostfixAudit *audit, const char *key)
{
    ConfigEndpoint endpoint = {(char *)"127.0.0.1",
                               postfix_unused_port(audit->settings, POSTFIX_REINJECT_PORT)};

    postfix_fix_manually(audit, "in %s: %s = %s", audit->config->path, key, postfix_address(&endpoint));
    return add_listener(audit, &endpoint);
}

static PostfixListener *check_endpoint(PostfixAudit *audit, const char *key, const ConfigEndpoint *endpoint)
{
    if (postfix_is_mail_port(endpoint->port) && postfix_is_loopback(endpoint->host)) {
        postfix_report(audit, FINDING_ERROR, "the copies need a listener that does not call sealgate",
                       "%s = %s names a port for ordinary mail", key, postfix_address(endpoint));
        return postfix_fix_reinject(audit, key);
    }
    POSTFIX_EACH (listener, audit) {
        if (listener->role == POSTFIX_REINJECT && postfix_listens_at(listener, endpoint)) {
            if (listener != audit->reinject)
                check_listener(audit, listener, endpoint);
            return listener;
        }
    }
    if (!postfix_is_loopback(endpoint->host)) {
        postfix_warning(audit, "cannot check %s = %s, which is not a listener of this Postfix", key,
                        postfix_address(endpoint));
        return NULL;
    }
    postfix_problem(audit, "master.cf has no re-injection listener at %s (%s), " SPLIT_MAIL_FAILS,
                    postfix_address(endpoint), key);
    /* A content filter may have the port. */
    return postfix_unused_port(audit->settings, endpoint->port) == endpoint->port
        ? add_listener(audit, endpoint)
        : postfix_fix_reinject(audit, key);
}

void postfix_check_reinject(PostfixAudit *audit)
{
    const Config *config = audit->config;

    if (config->reinject.host) {
        audit->reinject = check_endpoint(audit, "reinject", &config->reinject);
    } else {
        postfix_warning(audit, "the policy names no re-injection listener, " SPLIT_MAIL_FAILS);
        audit->reinject = postfix_fix_reinject(audit, "reinject");
    }
    audit->reinject_inbound = config->reinject_inbound.host
        ? check_endpoint(audit, "reinject_inbound", &config->reinject_inbound)
        : audit->reinject;
}
