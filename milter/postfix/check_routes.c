/* Finds routes that bypass the gate, or lead back to it. Only mail that the queue manager resolves passes
 * the gate. A content filter replaces the resolver, so it must hand the mail back to this Postfix. */
#include "milter/postfix/audit_private.h"
#include "milter/postfix/tables/table.h"

#include <string.h>

#define USE_TABLES                                                                                           \
    "route this mail with relayhost, transport_maps or sender_dependent_default_transport_maps, which work " \
    "behind the gate"
#define LOOPS "leads from the gate back to the gate, so mail loops"

static const char *nexthop_of(const char *route)
{
    const char *colon = strchr(route, ':');

    return colon ? colon + 1 : "";
}

/* HOST, [HOST], or either with :PORT. */
static ConfigEndpoint endpoint_of(const char *nexthop)
{
    const char *host;
    bool has_port = strchr(nexthop, ':') && !g_str_has_suffix(nexthop, "]");
    unsigned port = postfix_split_address(has_port ? nexthop : postfix_text("%s:smtp", nexthop), &host);

    return (ConfigEndpoint){(char *)(text_matches("ipv6:*", host) ? host + strlen("ipv6:") : host), port};
}

/* The way back may lead on to a second filter. */
static bool is_way_back(const PostfixAudit *audit, const PostfixListener *listener, const char *filter)
{
    return listener->role == POSTFIX_RETURN
        || (listener->role == POSTFIX_INBOUND && !postfix_is_mail_port(listener->port)
            && listener->caller == listener->service
            && !postfix_is(audit->settings, listener->service, "content_filter", filter));
}

static bool has_way_back(const PostfixAudit *audit, const char *filter, const ConfigEndpoint *host,
                         bool is_local)
{
    POSTFIX_EACH (listener, audit) {
        if (is_local && postfix_listens_at(listener, host))
            return listener->role != POSTFIX_RELAY;
    }
    POSTFIX_EACH (listener, audit) {
        if (is_way_back(audit, listener, filter) && (is_local || !listener->is_local))
            return true;
    }
    return false;
}

/* Settings do not show what a filter does. A host on a mail port is a relay; any other one is a filter that
 * comes back, if this Postfix has a listener for that. */
PostfixFilterKind postfix_filter_kind(const PostfixAudit *audit, const char *filter)
{
    const PostfixService *transport = postfix_transport_of(audit, filter);
    const char *nexthop = nexthop_of(filter);
    bool is_socket = g_str_has_prefix(nexthop, "unix:");
    ConfigEndpoint host = endpoint_of(nexthop + (g_str_has_prefix(nexthop, "inet:") ? strlen("inet:") : 0));
    bool is_local = is_socket || postfix_is_loopback(host.host);

    if (*filter == '$')
        return POSTFIX_FILTER_ROUTES;
    if (!*filter || !transport || text_matches(POSTFIX_GATE_TRANSPORT ":*", filter)
        || text_matches(POSTFIX_DIRECT_TRANSPORT ":*", filter))
        return POSTFIX_FILTER_NONE;
    if (g_str_equal(transport->command, "pipe"))
        return POSTFIX_FILTER_RETURNS;
    if (!text_matches("?mtp", transport->command))
        return POSTFIX_FILTER_NONE;
    if (!*nexthop || (!is_local && postfix_is_mail_port(host.port)))
        return POSTFIX_FILTER_ROUTES;
    return has_way_back(audit, filter, &host, is_local) ? POSTFIX_FILTER_RETURNS : POSTFIX_FILTER_LEAVES;
}

static bool report_filter(PostfixAudit *audit, const char *what, const char *filter)
{
    PostfixFilterKind kind = postfix_filter_kind(audit, filter);

    if (kind == POSTFIX_FILTER_ROUTES)
        return postfix_report(audit, FINDING_ERROR, USE_TABLES, "%s lets mail bypass the gate", what);
    return kind == POSTFIX_FILTER_LEAVES
        && postfix_report(audit, FINDING_ERROR,
                          "have the filter hand mail back to a listener of this Postfix, or " USE_TABLES,
                          "%s lets mail bypass the gate, as this Postfix has no listener that takes it back",
                          what);
}

static void check_content_filter(PostfixAudit *audit, const PostfixListener *listener)
{
    const char *filter = postfix_get(audit->settings, listener->service, "content_filter");
    bool inherits = postfix_inherits(audit->settings, listener->service, "content_filter");

    if (report_filter(audit,
                      postfix_text("content_filter = %s %s %s", filter, inherits ? "in" : "on",
                                   inherits ? "main.cf" : listener->title),
                      filter))
        postfix_offer(audit, inherits ? NULL : listener->service, "content_filter", "");
}

static void check_action(PostfixAudit *audit, const PostfixAction *action)
{
    const char *place = postfix_table_place(action->table);

    if (!*action->verb)
        postfix_report(
            audit, FINDING_WARNING, "check that yourself",
            "cannot read %s (%s), so cannot tell whether a FILTER action in it lets mail bypass the gate",
            action->table, action->argument);
    else if (g_str_equal(action->verb, "FILTER")
             && report_filter(audit, postfix_text("FILTER %s in %s", action->argument, action->table),
                              action->argument))
        postfix_fix_manually(audit, "in %s: remove each FILTER %s, such as the one for %s", place,
                             action->argument, action->key);
}

/* For delivery by MX, the gate's route has no next hop. Content filters without one keep the one that they
 * had. */
static void check_default_nexthop(PostfixAudit *audit)
{
    PostfixService *manager = postfix_queue_manager(audit);
    const char *name = "default_filter_nexthop", *nexthop = postfix_get(audit->settings, manager, name);

    if (!*nexthop)
        return;
    postfix_problem(audit,
                    "with %s = %s, mail that the gate sends to the recipient's MX goes to that host instead",
                    name, nexthop);
    POSTFIX_EACH (listener, audit) {
        const char *filter = postfix_get(audit->settings, listener->service, "content_filter");

        if (*filter && !*nexthop_of(filter))
            postfix_fix_source(audit, listener->service, "content_filter",
                               postfix_text("%.*s:%s", (int)strcspn(filter, ":"), filter, nexthop));
    }
    postfix_fix(audit, postfix_overrides(manager, name) ? manager : NULL, name, "");
}

bool postfix_is_gate_transport(const PostfixService *transport)
{
    return transport
        && (g_str_equal(transport->name, POSTFIX_GATE_TRANSPORT)
            || g_str_equal(transport->name, POSTFIX_DIRECT_TRANSPORT));
}

static bool is_gate_nexthop(const PostfixAudit *audit, const char *nexthop)
{
    ConfigEndpoint endpoint = endpoint_of(nexthop);

    return endpoint.port == audit->gate.port && postfix_is_loopback(endpoint.host);
}

typedef struct {
    PostfixAudit *audit;
    const char *table;
} TransportTable;

static void check_transport_entry(const char *key, const char *result, void *data)
{
    const TransportTable *table = data;

    if (strstr(result, postfix_text(":%u", table->audit->gate.port))
        && is_gate_nexthop(table->audit, nexthop_of(result))
        && postfix_problem(table->audit, "an entry in %s " LOOPS, table->table))
        postfix_fix_manually(table->audit, "in %s: remove each %s, such as the one for %s",
                             postfix_table_place(table->table), result, key);
}

/* The gate gives each recipient the route of main.cf. */
static void check_loops(PostfixAudit *audit)
{
    static const struct {
        const char *name, *usual;
    } routes[] = {{"default_transport", "smtp"},
                  {"relay_transport", "relay"},
                  {"local_transport", "local:$myhostname"},
                  {"virtual_transport", "virtual"},
                  {"relayhost", ""},
                  {"rewrite_service_name", "rewrite"}};
    static const char *const maps[] = {"transport_maps", "sender_dependent_default_transport_maps"};

    for (size_t i = 0; i < G_N_ELEMENTS(routes); i++) {
        const char *route = postfix_get(audit->settings, NULL, routes[i].name);

        if (postfix_is_gate_transport(postfix_transport_of(audit, route))
            || g_str_equal(route, POSTFIX_GATE_RESOLVER)
            || is_gate_nexthop(audit, *routes[i].usual ? nexthop_of(route) : route)) {
            postfix_report(audit, FINDING_ERROR, "main.cf must have the real route", "%s = %s " LOOPS,
                           routes[i].name, route);
            postfix_fix(audit, NULL, routes[i].name, routes[i].usual);
        }
    }
    for (size_t i = 0; i < G_N_ELEMENTS(maps); i++) {
        g_autoptr(GPtrArray) tables = postfix_get_list(audit->settings, NULL, maps[i]);

        for (unsigned j = 0; j < tables->len; j++) {
            /* A loop loses no protection, and the log shows it. So a table that we cannot read is no finding.
             */
            if (!postfix_table_read(tables->pdata[j], check_transport_entry,
                                    &(TransportTable){audit, tables->pdata[j]}, NULL))
                continue;
        }
    }
}

void postfix_check_routes(PostfixAudit *audit)
{
    if (!audit->gate.host)
        return;
    check_default_nexthop(audit);
    POSTFIX_EACH (listener, audit) {
        if (listener->role != POSTFIX_GATE && listener->role != POSTFIX_RELAY)
            check_content_filter(audit, listener);
    }
    for (unsigned i = 0; i < audit->actions->len; i++)
        check_action(audit, &g_array_index(audit->actions, PostfixAction, i));
    check_loops(audit);
}
