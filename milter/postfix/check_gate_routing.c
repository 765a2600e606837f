/* Checks the two ways to the gate. The queue manager has a resolver of its own, which sends every recipient
 * there. And sealgate can send a whole message there with the route field, which milter_header_checks turns
 * into a FILTER action. Two milter macros tell sealgate that this works, and which content filter the
 * listener has. */
#include "milter/postfix/audit_private.h"

#include <string.h>

#define CHECKS "milter_header_checks"
#define MACROS "milter_macro_defaults"

static const PostfixService *usual_resolver(const PostfixAudit *audit)
{
    return postfix_find(audit->settings, postfix_get(audit->settings, NULL, "rewrite_service_name"), "unix");
}

/* The gate applies smtp_generic_maps in place of the real transport, unless that transport has none. */
static bool is_unmapped(const PostfixAudit *audit, const char *parameter)
{
    const char *route = postfix_get(audit->settings, usual_resolver(audit), parameter);
    const PostfixService *transport = postfix_transport_of(audit, route);

    return transport && !g_str_equal(transport->command, "smtp");
}

static void check_class(PostfixAudit *audit, PostfixService *resolver, const char *parameter, bool is_local)
{
    const char *mapped = postfix_text(POSTFIX_GATE_TRANSPORT ":%s", postfix_gate_nexthop(audit));
    const char *direct = postfix_text(POSTFIX_DIRECT_TRANSPORT ":%s", postfix_gate_nexthop(audit));
    bool wants_direct = is_local || is_unmapped(audit, parameter);

    if (resolver->is_new || !postfix_is(audit->settings, resolver, parameter, wants_direct ? mapped : direct))
        postfix_require(
            audit, resolver,
            &(PostfixOption){parameter, wants_direct ? direct : mapped, "mail bypasses the gate"});
}

static bool verifies_addresses(const PostfixAudit *audit)
{
    g_autoptr(GList) values = g_hash_table_get_values(audit->settings->written);

    for (unsigned i = 0; i < audit->settings->services->len; i++)
        values =
            g_list_prepend(values, (char *)((PostfixService *)audit->settings->services->pdata[i])->line);
    for (const GList *value = values; value; value = value->next) {
        if (strstr(value->data, "reject_unverified_"))
            return true;
    }
    return false;
}

/* The gate accepts every address, so probes must take the real route. An option cannot refer to the value
 * that it replaces, so the resolver gets copies of the real values. */
static void check_probes(PostfixAudit *audit, PostfixService *resolver)
{
    static const char *const names[] = {"default_transport", "relay_transport",
                                        "local_transport",   "virtual_transport",
                                        "transport_maps",    "sender_dependent_default_transport_maps"};

    if (!resolver->is_new && !verifies_addresses(audit))
        return;
    for (size_t i = 0; i < G_N_ELEMENTS(names); i++) {
        const char *name = postfix_text("address_verify_%s", names[i]);
        g_autoptr(GPtrArray) real = postfix_get_list(audit->settings, usual_resolver(audit), name);
        g_autoptr(GPtrArray) own = postfix_get_list(audit->settings, resolver, name);
        const char *value = g_str_has_suffix(name, "_maps")
            ? postfix_join(real)
            : postfix_get(audit->settings, usual_resolver(audit), name);

        if (resolver->is_new ? real->len > 0 : postfix_join(own) != postfix_join(real)) {
            if (!resolver->is_new)
                postfix_problem(audit,
                                "address verification does not test the real route, as " POSTFIX_GATE_RESOLVER
                                " does not have the %s of main.cf",
                                names[i]);
            postfix_fix(audit, resolver, name, postfix_escape(value));
        }
    }
}

static void check_resolver(PostfixAudit *audit)
{
    static PostfixOption tables[] = {
        {"transport_maps", "", "mail bypasses the gate"},
        {"sender_dependent_default_transport_maps", "", "mail bypasses the gate"},
        {0},
    };
    PostfixService *resolver =
        postfix_gate_service(audit, POSTFIX_GATE_RESOLVER, "trivial-rewrite", "rewrite");
    PostfixService *manager = postfix_queue_manager(audit);

    check_class(audit, resolver, "default_transport", false);
    check_class(audit, resolver, "relay_transport", false);
    check_class(audit, resolver, "local_transport", true);
    check_class(audit, resolver, "virtual_transport", true);
    postfix_require_all(audit, resolver, tables);
    check_probes(audit, resolver);
    if (manager)
        postfix_require(
            audit, manager,
            &(PostfixOption){"rewrite_service_name", POSTFIX_GATE_RESOLVER, "mail bypasses the gate"});
}

/* The items of a list as they are written, without those that `ours` matches. */
static GPtrArray *others_in(const PostfixAudit *audit, const PostfixService *service, const char *name,
                            TextPattern *ours)
{
    GPtrArray *items = postfix_split(postfix_get_written(audit->settings, service, name));

    for (unsigned i = items->len; i-- > 0;) {
        if (text_has_pattern(items->pdata[i], ours))
            g_ptr_array_remove_index(items, i);
    }
    return items;
}

static const char *place_of(const PostfixService *service)
{
    return service ? postfix_text("%s/%s", service->name, service->type) : "main.cf";
}

/* The first table that matches a field decides. */
static void check_header_checks(PostfixAudit *audit, PostfixService *service)
{
    static TextPattern ours = {"sealgate_route|X-Sealgate-Route"};
    g_autoptr(GPtrArray) tables = postfix_get_list(audit->settings, service, CHECKS);

    if (tables->len > 0
        && g_str_equal(tables->pdata[0], postfix_expand(audit->settings, NULL, POSTFIX_ROUTE)))
        return;

    g_autoptr(GPtrArray) written = others_in(audit, service, CHECKS, &ours);
    postfix_problem(audit,
                    "in %s, " CHECKS " does not begin with " POSTFIX_ROUTE
                    ", so sealgate cannot send a whole message to the gate",
                    place_of(service));
    g_ptr_array_insert(written, 0, (char *)POSTFIX_ROUTE);
    postfix_fix(audit, service, CHECKS, postfix_join(written));
}

static void check_macros(PostfixAudit *audit, PostfixService *service)
{
    static TextPattern ours = {"sealgate_(filter|checks)"};
    static const char *const macros[] = {"{sealgate_filter=$content_filter}",
                                         "{sealgate_checks=$" CHECKS "}"};
    g_autoptr(GPtrArray) written = others_in(audit, service, MACROS, &ours);
    /* We see a service's options only in expanded form. main.cf must have the references themselves. */
    const char *value = service ? postfix_get(audit->settings, service, MACROS)
                                : postfix_get_written(audit->settings, NULL, MACROS);
    bool is_complete = true;

    for (size_t i = 0; i < G_N_ELEMENTS(macros); i++) {
        is_complete &=
            strstr(value, service ? postfix_expand(audit->settings, service, macros[i]) : macros[i]) != NULL;
        g_ptr_array_add(written, (char *)macros[i]);
    }
    if (is_complete)
        return;
    postfix_problem(audit,
                    "in %s, " MACROS
                    " lacks sealgate's two macros, so it cannot hold or bounce one recipient, "
                    "and copies can skip a hold or a content filter",
                    place_of(service));
    postfix_fix(audit, service, MACROS, postfix_join(written));
}

/* For mail that does not come by SMTP, the cleanup service makes the macros, from its own settings. */
static void check_filter_macro(PostfixAudit *audit, const PostfixListener *listener)
{
    const char *filter = postfix_get(audit->settings, listener->service, "content_filter");

    if (postfix_is(audit->settings, listener->caller, "content_filter", filter))
        return;
    postfix_problem(
        audit,
        "%s has another content_filter than its cleanup service %s, so its copies meet the wrong filter",
        listener->title, listener->caller->name);
    postfix_fix(audit, listener->caller, "content_filter", postfix_escape(filter));
}

static void check_route_field(PostfixAudit *audit)
{
    check_header_checks(audit, NULL);
    check_macros(audit, NULL);
    POSTFIX_EACH (listener, audit) {
        PostfixService *cleanup = postfix_cleanup_of(audit, listener);

        if (!postfix_is_entrance(listener)
            && !(listener->role == POSTFIX_RETURN && postfix_calls_us(audit, listener)))
            continue;
        check_filter_macro(audit, listener);
        if (cleanup)
            check_header_checks(audit, cleanup);
        check_header_checks(audit, listener->caller);
        check_macros(audit, listener->caller);
    }
}

void postfix_check_gate_routing(PostfixAudit *audit)
{
    if (!audit->gate.host)
        return;
    if (audit->builds_gate)
        postfix_problem(audit, "Postfix sends no mail to the gate");
    audit->merging += audit->builds_gate;
    check_resolver(audit);
    check_route_field(audit);
    audit->merging -= audit->builds_gate;
}
