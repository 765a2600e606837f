/* Checks what Postfix must do for a rule's without_certificate: keep held mail for long enough, and deliver
 * relayed mail past the gate. */
#include "milter/postfix/audit_private.h"

#include <inttypes.h>

#define TLS_TRANSPORT "enforced-tls"

enum {
    DAY = 24 * 60 * 60,
    LIFETIME_MAX = 100 * DAY /* Postfix's limit */
};

/* Postfix's time units; the default for this parameter is days. */
static int64_t lifetime_of(const char *text)
{
    char *unit;
    int64_t number = (int64_t)MIN(g_ascii_strtoull(text, &unit, 10), LIFETIME_MAX);

    return number
        * (*unit == 's'       ? 1
               : *unit == 'm' ? 60
               : *unit == 'h' ? 60 * 60
               : *unit == 'w' ? 7 * DAY
                              : DAY);
}

static void check_hold(PostfixAudit *audit, const ConfigRule *rule)
{
    const char *name = "maximal_queue_lifetime";
    PostfixService *manager = postfix_queue_manager(audit);
    const char *lifetime = postfix_get(audit->settings, manager, name);
    int64_t hold = rule->without_certificate.hold;

    if (!*lifetime || hold <= lifetime_of(lifetime))
        return;
    postfix_report(audit, FINDING_WARNING, "shorten the hold, or keep all deferred mail longer",
                   "[rule %s] holds mail for longer than Postfix's %s = %s, so the mail bounces earlier",
                   rule->section.name, name, lifetime);
    if (hold > LIFETIME_MAX)
        postfix_fix_manually(audit, "Postfix keeps mail for at most 100 days, so shorten the hold in %s",
                             audit->config->path);
    postfix_fix(audit, postfix_overrides(manager, name) ? manager : NULL, name,
                postfix_text("%" PRId64 "d", (MIN(hold, LIFETIME_MAX) + DAY - 1) / DAY));
}

/* The readable copy must not take the usual route, so we offer a route that demands TLS. */
static void fix_route(PostfixAudit *audit, const PostfixListener *listener)
{
    const PostfixService *usual = postfix_find(audit->settings, "smtp", "unix");

    if (!postfix_find(audit->settings, TLS_TRANSPORT, "unix")) {
        PostfixService *transport =
            postfix_fix_add(audit, TLS_TRANSPORT, "unix", usual && usual->chroot, "-", "smtp");

        postfix_fix(audit, transport, "smtp_tls_security_level", "encrypt");
        postfix_fix(audit, transport, "smtp_tls_policy_maps", "");
        postfix_fix(audit, transport, "smtp_generic_maps", "");
    }
    postfix_fix(audit, listener->service, "content_filter", TLS_TRANSPORT ":$relayhost");
}

static void check_relay_listener(PostfixAudit *audit, PostfixListener *listener,
                                 const ConfigEndpoint *endpoint)
{
    const char *filter = postfix_get(audit->settings, listener->service, "content_filter"),
               *name = "receive_override_options";
    const PostfixService *transport = postfix_transport_of(audit, filter);
    bool is_pipe = transport && g_str_equal(transport->command, "pipe");
    /* A filter that the listener names itself is the portal, unless other mail uses it too. */
    bool is_common = postfix_inherits(audit->settings, listener->service, "content_filter");

    POSTFIX_EACH (other, audit)
        is_common |= postfix_is_entrance(other)
            && postfix_is(audit->settings, other->service, "content_filter", filter);
    if (!listener->is_local && postfix_is_loopback(endpoint->host)) {
        postfix_problem(
            audit,
            "the relay listener %s is open to the network, and mail that enters there bypasses all rules",
            listener->title);
        postfix_fix_field(audit, listener->bound, "service", postfix_address(endpoint));
        listener->bound->name = postfix_address(endpoint);
        listener->is_local = true;
    }
    if (postfix_calls_us(audit, listener)) {
        postfix_problem(
            audit,
            "the relay listener %s calls sealgate, which would refuse the readable copy or relay it again",
            listener->title);
        postfix_fix_remove_us(audit, listener);
    }
    if (!postfix_turns_off(audit, listener, "no_address_mappings")) {
        const char *options = postfix_get(audit->settings, listener->service, name);

        postfix_problem(
            audit,
            "the relay listener %s expands aliases and adds Bcc recipients, who get the readable copy too",
            listener->title);
        postfix_fix(audit, listener->service, name,
                    postfix_text("no_address_mappings%s%s", *options ? "," : "", options));
    }
    if (!audit->gate.host
        || (!is_common && (is_pipe || postfix_filter_kind(audit, filter) != POSTFIX_FILTER_NONE)))
        return;
    postfix_report(
        audit, FINDING_ERROR,
        "give it a content_filter that delivers the mail; the lines below deliver it with enforced TLS",
        "the relay listener %s sends its mail back to the gate, so the mail loops", listener->title);
    fix_route(audit, listener);
}

/* An address that is not a listener of this Postfix belongs to another program. */
static void check_relay(PostfixAudit *audit, const ConfigRule *rule)
{
    const ConfigEndpoint *endpoint = &rule->without_certificate.relay;

    POSTFIX_EACH (listener, audit) {
        /* We do not know this machine's other addresses, and a mail port on another host is a usual target.
         */
        if (!postfix_listens_at(listener, endpoint)
            || (!postfix_is_loopback(endpoint->host) && !g_str_equal(listener->hosts, endpoint->host)))
            continue;
        if (listener->role == POSTFIX_RELAY)
            check_relay_listener(audit, listener, endpoint);
        else
            postfix_report(
                audit, FINDING_ERROR,
                "name a listener that has no other use, with a content_filter that delivers the mail",
                "[rule %s] relays to %s, which takes other mail, so the readable copy loops or takes the "
                "usual route",
                rule->section.name, listener->title);
    }
}

void postfix_check_fallback(PostfixAudit *audit)
{
    for (unsigned i = 0; i < audit->config->rules->len; i++) {
        const ConfigRule *rule = audit->config->rules->pdata[i];

        if (rule->without_certificate.kind == CONFIG_HOLD)
            check_hold(audit, rule);
        else if (rule->without_certificate.kind == CONFIG_RELAY)
            check_relay(audit, rule);
    }
}
