/* Which services take mail in, where they listen, and what each is for. */
#include "milter/postfix/audit_private.h"

#include "base/text.h"

#include <arpa/inet.h>
#include <netdb.h>
#include <string.h>

enum {
    SMTP = 25,
    SUBMISSIONS = 465,
    SUBMISSION = 587,
};

bool postfix_is_mail_port(unsigned port)
{
    return port == SMTP || port == SUBMISSIONS || port == SUBMISSION;
}

static const char *unbracket(const char *host)
{
    return *host == '[' ? postfix_text("%.*s", (int)strcspn(host + 1, "]"), host + 1) : host;
}

unsigned postfix_split_address(const char *address, const char **host)
{
    /* A container may have no /etc/services. */
    static const struct {
        const char *name;
        unsigned port;
    } usual[] = {
        {"smtp", SMTP}, {"submission", SUBMISSION}, {"submissions", SUBMISSIONS}, {"smtps", SUBMISSIONS}};
    const char *colon = strrchr(address, ':'), *port = colon ? colon + 1 : address;
    guint64 number;

    *host = unbracket(postfix_text("%.*s", colon ? (int)(colon - address) : 0, address));
    if (g_ascii_string_to_unsigned(port, 10, 1, UINT16_MAX, &number, NULL))
        return number;
    for (size_t i = 0; i < G_N_ELEMENTS(usual); i++) {
        if (g_str_equal(port, usual[i].name))
            return usual[i].port;
    }
    const struct servent *entry = getservbyname(port, "tcp");
    return entry ? ntohs(entry->s_port) : 0;
}

static bool is_loopback_name(const char *host)
{
    return text_matches("localhost", host) || text_matches("localhost.*", host)
        || g_str_equal(host, "loopback-only");
}

bool postfix_is_loopback(const char *host)
{
    return is_loopback_name(host) || postfix_networks_hold("127.0.0.0/8 ::1", host) == POSTFIX_YES;
}

bool postfix_host_covers(const char *bound, const char *host)
{
    if (g_str_equal(bound, "all") || g_str_equal(bound, "::") || g_ascii_strcasecmp(bound, host) == 0)
        return true;
    if (g_str_equal(bound, "0.0.0.0"))
        return !strchr(host, ':');
    if (is_loopback_name(bound) || is_loopback_name(host))
        return postfix_is_loopback(bound) && postfix_is_loopback(host);
    return postfix_networks_hold(bound, host) == POSTFIX_YES;
}

bool postfix_listens_at(const PostfixListener *listener, const ConfigEndpoint *endpoint)
{
    g_autoptr(GPtrArray) hosts = postfix_split(listener->hosts);

    for (unsigned i = 0; endpoint->host && listener->port == endpoint->port && i < hosts->len; i++) {
        if (postfix_host_covers(unbracket(hosts->pdata[i]), endpoint->host))
            return true;
    }
    return false;
}

PostfixListener *postfix_listener_at(const PostfixAudit *audit, const ConfigEndpoint *endpoint,
                                     PostfixRole role)
{
    POSTFIX_EACH (listener, audit) {
        if (listener->role == role && postfix_listens_at(listener, endpoint))
            return listener;
    }
    return NULL;
}

const char *postfix_address(const ConfigEndpoint *endpoint)
{
    return strchr(endpoint->host, ':') ? postfix_text("[%s]:%u", endpoint->host, endpoint->port)
                                       : postfix_text("%s:%u", endpoint->host, endpoint->port);
}

bool postfix_turns_off(const PostfixAudit *audit, const PostfixListener *listener, const char *option)
{
    return text_matches(postfix_text("*%s*", option),
                        postfix_get(audit->settings, listener->service, "receive_override_options"));
}

PostfixService *postfix_cleanup_of(const PostfixAudit *audit, const PostfixListener *listener)
{
    return postfix_find(audit->settings,
                        postfix_get(audit->settings, listener->service, "cleanup_service_name"), "unix");
}

bool postfix_is_labelled(const PostfixAudit *audit, const PostfixListener *listener)
{
    return postfix_is(audit->settings, listener->caller, POSTFIX_LABEL, "ORIGINATING");
}

bool postfix_is_entrance(const PostfixListener *listener)
{
    return listener->role == POSTFIX_INBOUND || listener->role == POSTFIX_SUBMISSION
        || listener->role == POSTFIX_PICKUP;
}

static void locate(const PostfixAudit *audit, PostfixListener *listener)
{
    listener->is_local = true;
    if (!g_str_equal(listener->bound->type, "inet"))
        return;
    listener->port = postfix_split_address(listener->bound->name, &listener->hosts);
    if (!*listener->hosts)
        listener->hosts = postfix_get(audit->settings, NULL, "inet_interfaces");

    g_autoptr(GPtrArray) hosts = postfix_split(listener->hosts);
    for (unsigned i = 0; i < hosts->len; i++)
        listener->is_local &= postfix_is_loopback(unbracket(hosts->pdata[i]));
}

static PostfixListener *add(PostfixAudit *audit, PostfixService *bound, PostfixService *service)
{
    PostfixListener *listener = g_new(PostfixListener, 1);

    *listener = (PostfixListener){
        .title = postfix_text("%s/%s", bound->name, bound->type),
        .bound = bound,
        .service = service,
        .caller = service,
        .milters = "smtpd_milters",
        .hosts = "",
    };
    locate(audit, listener);
    g_ptr_array_add(audit->listeners, listener);
    return listener;
}

/* For mail that does not come by SMTP, the cleanup service calls the milters. */
static void add_without_smtp(PostfixAudit *audit, PostfixService *service)
{
    const char *name = postfix_get(audit->settings, service, "cleanup_service_name");
    PostfixService *cleanup = postfix_find(audit->settings, name, "unix");

    if (!cleanup) {
        postfix_problem(audit, "%s/%s hands its mail to the service \"%s\", which is not in master.cf",
                        service->name, service->type, name);
        cleanup = postfix_fix_add(audit, name, "unix", service->chroot, "0", "cleanup");
    }
    PostfixListener *listener = add(audit, service, service);
    listener->caller = cleanup;
    listener->milters = "non_smtpd_milters";
    if (g_str_equal(service->command, "pickup")) {
        listener->role = POSTFIX_PICKUP;
        listener->title = "sendmail(1)";
    }
}

static bool has_filter(const PostfixAudit *audit, const PostfixListener *listener)
{
    return *postfix_get(audit->settings, listener->service, "content_filter")
        || *postfix_get(audit->settings, listener->service, "smtpd_proxy_filter");
}

/* Another program's listener may have the port that the policy names, so the port alone is not enough. */
static bool is_gate(const PostfixAudit *audit, const PostfixListener *listener)
{
    const PostfixSettings *settings = audit->settings;

    return (postfix_is(settings, listener->service, POSTFIX_LABEL, "GATE")
            && postfix_overrides(listener->service, POSTFIX_LABEL))
        || (postfix_listens_at(listener, &audit->config->gate)
            && (postfix_is(settings, listener->service, "cleanup_service_name", POSTFIX_GATE_CLEANUP)
                || g_str_has_prefix(postfix_get(settings, listener->service, "content_filter"), "retry:")));
}

static bool is_relay(const PostfixAudit *audit, const PostfixListener *listener)
{
    for (unsigned i = 0; i < audit->config->rules->len; i++) {
        const ConfigRule *rule = audit->config->rules->pdata[i];

        if (postfix_listens_at(listener, &rule->without_certificate.relay))
            return true;
    }
    return false;
}

static PostfixRole role_of(const PostfixAudit *audit, const PostfixListener *listener, bool site_filters)
{
    const PostfixSettings *settings = audit->settings;
    const char *log_name = postfix_get(settings, listener->service, "syslog_name");

    if (postfix_is_mail_port(listener->port))
        return listener->port == SMTP ? POSTFIX_INBOUND : POSTFIX_SUBMISSION;
    if (postfix_listens_at(listener, &audit->config->reinject)
        || postfix_listens_at(listener, &audit->config->reinject_inbound))
        return POSTFIX_REINJECT;
    if (is_gate(audit, listener))
        return POSTFIX_GATE;
    if (is_relay(audit, listener))
        return POSTFIX_RELAY;
    if (strstr(log_name, "submission")
        || postfix_is(settings, listener->service, "smtpd_tls_wrappermode", "yes"))
        return POSTFIX_SUBMISSION;
    if (site_filters && listener->is_local && !has_filter(audit, listener))
        return POSTFIX_RETURN;
    return postfix_is_labelled(audit, listener)
            && !postfix_inherits(settings, listener->service, POSTFIX_LABEL)
        ? POSTFIX_SUBMISSION
        : POSTFIX_INBOUND;
}

static void assign_roles(const PostfixAudit *audit, bool site_filters)
{
    POSTFIX_EACH (listener, audit) {
        if (listener->caller == listener->service)
            listener->role = role_of(audit, listener, site_filters);
    }
}

static bool has_filter_action(const PostfixAudit *audit)
{
    g_autoptr(GArray) actions = postfix_actions_find(audit);

    for (unsigned i = 0; i < actions->len; i++) {
        const PostfixAction *action = &g_array_index(actions, PostfixAction, i);

        if (g_str_equal(action->verb, "FILTER")
            && postfix_filter_kind(audit, action->argument) == POSTFIX_FILTER_RETURNS)
            return true;
    }
    return false;
}

void postfix_listeners_find(PostfixAudit *audit)
{
    const PostfixSettings *settings = audit->settings;
    bool site_filters = false;

    for (unsigned i = 0; i < settings->services->len; i++) {
        PostfixService *service = settings->services->pdata[i];

        if (g_str_equal(service->command, "postscreen")) {
            PostfixService *behind =
                postfix_find(settings, postfix_get(settings, service, "smtpd_service_name"), "pass");

            if (behind)
                add(audit, service, behind);
        } else if (g_str_equal(service->command, "smtpd") && !g_str_equal(service->type, "pass")) {
            add(audit, service, service);
        } else if (g_str_equal(service->command, "pickup") || g_str_equal(service->command, "qmqpd")) {
            add_without_smtp(audit, service);
        }
    }
    POSTFIX_EACH (listener, audit)
        site_filters |=
            has_filter(audit, listener) && !is_gate(audit, listener) && !is_relay(audit, listener);
    assign_roles(audit, site_filters);
    if (!site_filters && has_filter_action(audit))
        assign_roles(audit, true);
}

PostfixListener *postfix_listener_add(PostfixAudit *audit, const char *address, const char *limit,
                                      PostfixRole role)
{
    const PostfixListener *model = audit->listeners->pdata[0];
    PostfixService *service =
        postfix_fix_add(audit, address, "inet", model && model->service->chroot, limit, "smtpd");
    PostfixListener *listener = add(audit, service, service);

    listener->role = role;
    return listener;
}
