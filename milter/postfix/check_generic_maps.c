/* Checks smtp_generic_maps. The gate's transport applies them, so that the gate sees the mapped recipient. So
 * no transport may apply them again. And Postfix then chooses the route by the mapped addresses, where
 * without the gate it goes by the addresses before the mapping. */
#include "milter/postfix/audit_private.h"
#include "milter/postfix/tables/lookup.h"

#include <string.h>

#define MAPS "smtp_generic_maps"
#define UNSEEN "behind the gate, so mail can go to an address that the gate has not seen"
#define OWN_TRANSPORT                                                                                        \
    "move such entries to a table that only the transport for this route applies, with -o " MAPS             \
    " (see \"Generic maps\" in gate.md)"
#define SAME_ENTRY "give each mapped sender the entry that the original has"

static const char *const sender_tables[] = {
    "sender_dependent_relayhost_maps", "sender_dependent_default_transport_maps", "smtp_sasl_password_maps"};

/* The first two are for mailboxes. Mail to them is not mapped. */
static const char *const classes[] = {"mydestination", "virtual_mailbox_domains", "virtual_alias_domains",
                                      "relay_domains"};
enum {
    MAILBOX_CLASSES = 2,
    ALIAS_CLASS = 2,
    DEFAULT_CLASS = G_N_ELEMENTS(classes),
};

/* What chooses the route of a recipient. */
typedef struct {
    PostfixLookup *transports;
    PostfixLookup *domains[G_N_ELEMENTS(classes)];
} Routes;

/* An entry of a generic map, as two example addresses. */
typedef struct {
    const char *from; /* NULL for a pattern */
    const char *to;   /* NULL if a pattern makes its domain */
} Mapping;

static PostfixLookup *lookup_of(const PostfixAudit *audit, const PostfixService *service, const char *name)
{
    g_autoptr(GPtrArray) tables = postfix_get_list(audit->settings, service, name);

    return postfix_lookup_new(tables);
}

/* A list of domains has names, tables, and files of names. We do not read such a file. */
static PostfixLookup *domains_of(const PostfixAudit *audit, const char *name)
{
    g_autoptr(GPtrArray) items = postfix_get_list(audit->settings, NULL, name);

    for (unsigned i = 0; i < items->len; i++) {
        if (!strpbrk(items->pdata[i], ":/"))
            items->pdata[i] = (char *)postfix_text("inline:{%s=yes}", (char *)items->pdata[i]);
    }
    return postfix_lookup_new(items);
}

static Routes routes_of(const PostfixAudit *audit)
{
    Routes routes = {lookup_of(audit, NULL, "transport_maps")};

    for (size_t i = 0; i < G_N_ELEMENTS(classes); i++)
        routes.domains[i] = domains_of(audit, classes[i]);
    return routes;
}

static void routes_clear(Routes *routes)
{
    postfix_lookup_free(routes->transports);
    for (size_t i = 0; i < G_N_ELEMENTS(classes); i++)
        postfix_lookup_free(routes->domains[i]);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Routes, routes_clear)

static unsigned class_of(const Routes *routes, const char *address)
{
    unsigned index = 0;

    while (index < DEFAULT_CLASS && !postfix_lookup_key(routes->domains[index], strrchr(address, '@') + 1))
        index++;
    return index;
}

/* Postfix does not ask the transport table for a virtual alias domain. */
static const char *route_of(const Routes *routes, const char *address)
{
    unsigned index = class_of(routes, address);
    const PostfixEntry *entry =
        index == ALIAS_CLASS ? NULL : postfix_lookup_transport(routes->transports, address);

    if (entry && !g_str_equal(entry->result, ":"))
        return postfix_text("%s from %s", entry->result, entry->table);
    return index == DEFAULT_CLASS ? "the default route" : postfix_text("the route for %s", classes[index]);
}

static const char *with_domain(const PostfixAudit *audit, const char *address)
{
    return strchr(address, '@')
        ? address
        : postfix_text("%s@%s", address, postfix_get(audit->settings, NULL, "myorigin"));
}

static Mapping mapping_of(const PostfixAudit *audit, const PostfixEntry *entry)
{
    const char *from =
        with_domain(audit, postfix_text("%s%s", *entry->key == '@' ? "anybody" : "", entry->key));
    const char *to = with_domain(audit, entry->result);

    if (*to == '@')
        to = postfix_text("%.*s%s", (int)strcspn(from, "@"), from, to);
    return (Mapping){entry->is_pattern ? NULL : from, strchr(strrchr(to, '@'), '$') ? NULL : to};
}

/* Returns what the entry does to the route of a recipient, or NULL if it does nothing. */
static const char *route_change(const Routes *routes, Mapping mapping)
{
    bool has_table = routes->transports->entries->len > 0;

    if (mapping.from && class_of(routes, mapping.from) < MAILBOX_CLASSES)
        return NULL;
    if (mapping.from && mapping.to) {
        const char *before = route_of(routes, mapping.from), *after = route_of(routes, mapping.to);

        if (g_str_equal(before, after))
            return NULL;
        return postfix_text("mail for %s gets %s in place of %s", mapping.from, after, before);
    }
    if (mapping.to && class_of(routes, mapping.to) != DEFAULT_CLASS)
        return postfix_text("a recipient that it changes gets %s", route_of(routes, mapping.to));
    return has_table ? "a recipient that it changes can get another entry of transport_maps" : NULL;
}

/* Whether mail that a table sends to another server would go to a mailbox here, which usually does not exist.
 */
static bool stays_here(const Routes *routes, Mapping mapping)
{
    return mapping.from && mapping.to && postfix_lookup_transport(routes->transports, mapping.from)
        && !postfix_lookup_transport(routes->transports, mapping.to)
        && class_of(routes, mapping.to) <= ALIAS_CLASS;
}

/* The entry that does most harm to the route of a recipient, or NULL. */
static const PostfixEntry *worst_entry(const PostfixAudit *audit, const Routes *routes,
                                       const PostfixLookup *maps)
{
    const PostfixEntry *found = NULL;

    for (unsigned i = 0; i < maps->entries->len; i++) {
        Mapping mapping = mapping_of(audit, maps->entries->pdata[i]);

        if (!route_change(routes, mapping))
            continue;
        if (stays_here(routes, mapping))
            return maps->entries->pdata[i];
        found = found ? found : maps->entries->pdata[i];
    }
    return found;
}

/* For a policy without the gate, findings about the gate are only warnings. */
static FindingSeverity severity_of(const PostfixAudit *audit, bool is_grave)
{
    return is_grave && audit->config->gate.host ? FINDING_ERROR : FINDING_WARNING;
}

static bool maps_recipients(const PostfixAudit *audit, const Routes *routes, const PostfixLookup *maps)
{
    for (unsigned i = 0; i < maps->entries->len; i++) {
        const char *from = mapping_of(audit, maps->entries->pdata[i]).from;

        if (!from || class_of(routes, from) >= MAILBOX_CLASSES)
            return true;
    }
    return false;
}

static void report_unread(PostfixAudit *audit, const PostfixLookup *lookup)
{
    if (lookup->unread)
        postfix_report(audit, FINDING_WARNING,
                       "check yourself that each mapped address has the route of the original",
                       "cannot read %s (%s), so cannot tell whether " MAPS
                       " change a route: behind the gate, Postfix routes by the mapped addresses",
                       lookup->unread, lookup->why_unread);
}

static const char *result_for(const PostfixLookup *table, const char *sender)
{
    const PostfixEntry *entry = postfix_lookup_address(table, sender);

    return entry ? entry->result : "";
}

/* The finding never shows a result, because that may be a password. */
static void check_sender_table(PostfixAudit *audit, const PostfixLookup *maps, const char *name)
{
    g_autoptr(PostfixLookup) table = lookup_of(audit, NULL, name);

    report_unread(audit, table);
    for (unsigned i = 0; table->entries->len > 0 && i < maps->entries->len; i++) {
        const PostfixEntry *entry = maps->entries->pdata[i];
        Mapping mapping = mapping_of(audit, entry);
        bool is_known = mapping.from && mapping.to;

        if (is_known && g_str_equal(result_for(table, mapping.from), result_for(table, mapping.to)))
            continue;
        postfix_report(audit, FINDING_WARNING, SAME_ENTRY,
                       "behind the gate, Postfix looks up the mapped sender in %s: with the entry \"%s %s\" "
                       "of %s, the result %s different",
                       name, entry->key, entry->result, entry->table, is_known ? "is" : "can be");
        return;
    }
}

static void check_mapped_routes(PostfixAudit *audit, const PostfixService *gate)
{
    g_autoptr(PostfixLookup) maps = lookup_of(audit, gate, MAPS);

    report_unread(audit, maps);
    if (maps->entries->len == 0)
        return;

    g_auto(Routes) routes = routes_of(audit);
    const PostfixEntry *entry = worst_entry(audit, &routes, maps);
    if (entry)
        postfix_report(
            audit, severity_of(audit, stays_here(&routes, mapping_of(audit, entry))), OWN_TRANSPORT,
            "behind the gate, Postfix routes by the mapped recipient, so mail can go the wrong way "
            "or bounce: with the entry \"%s %s\" of %s, %s",
            entry->key, entry->result, entry->table, route_change(&routes, mapping_of(audit, entry)));
    if (maps_recipients(audit, &routes, maps)) {
        report_unread(audit, routes.transports);
        for (size_t i = 0; i < G_N_ELEMENTS(classes); i++)
            report_unread(audit, routes.domains[i]);
    }
    for (size_t i = 0; i < G_N_ELEMENTS(sender_tables); i++) {
        if (!strstr(sender_tables[i], "sasl")
            || postfix_is(audit->settings, NULL, "smtp_sender_dependent_authentication", "yes"))
            check_sender_table(audit, maps, sender_tables[i]);
    }
}

/* A mapping that would change a route has to stay behind the gate. */
static void check_own_maps(PostfixAudit *audit, PostfixService *gate, PostfixService *transport)
{
    g_autoptr(PostfixLookup) maps = lookup_of(audit, transport, MAPS);
    g_auto(Routes) routes = routes_of(audit);
    const char *applied = postfix_get(audit->settings, gate, MAPS);

    if (maps->unread || routes.transports->unread || worst_entry(audit, &routes, maps)) {
        postfix_report(audit, FINDING_WARNING,
                       "that is right for a mapping that must not change the route, if your rules and "
                       "local_domains name the addresses before the mapping",
                       "the gate does not see the mapping in %s, which the transport %s applies behind it",
                       postfix_get(audit->settings, transport, MAPS), transport->name);
    } else if (postfix_report(audit, FINDING_WARNING,
                              "if they change recipients, apply them to all mail before the gate",
                              "the transport %s applies its own " MAPS " " UNSEEN, transport->name)) {
        postfix_offer(audit, gate, MAPS,
                      postfix_escape(postfix_text("%s%s%s", applied, *applied ? "," : "",
                                                  postfix_get(audit->settings, transport, MAPS))));
        postfix_offer(audit, transport, MAPS, "");
    }
}

static bool is_behind_gate(const PostfixService *transport)
{
    return g_str_equal(transport->command, "smtp") && !postfix_is_gate_transport(transport);
}

/* Takes the tables that the gate's transport applies out of a transport's list. */
static bool drop_applied(const PostfixAudit *audit, const PostfixService *gate, GPtrArray *tables)
{
    g_autoptr(GPtrArray) applied = postfix_get_list(audit->settings, gate, MAPS);
    bool has_dropped = false;

    for (unsigned i = 0; i < applied->len; i++)
        has_dropped |= g_ptr_array_remove(tables, applied->pdata[i]);
    return has_dropped;
}

void postfix_fix_generic_maps(PostfixAudit *audit)
{
    for (unsigned i = 0; i < audit->settings->services->len; i++) {
        PostfixService *transport = audit->settings->services->pdata[i];

        if (is_behind_gate(transport) && !postfix_overrides(transport, MAPS))
            postfix_fix(audit, transport, MAPS, "");
    }
}

void postfix_check_generic_maps(PostfixAudit *audit)
{
    PostfixService *gate = postfix_find(audit->settings, POSTFIX_GATE_TRANSPORT, "unix");

    if (!audit->gate.host)
        return;
    for (unsigned i = 0; i < audit->settings->services->len; i++) {
        PostfixService *transport = audit->settings->services->pdata[i];
        g_autoptr(GPtrArray) tables = postfix_get_list(audit->settings, transport, MAPS);

        if (!is_behind_gate(transport))
            continue;
        if (drop_applied(audit, gate, tables)) {
            postfix_report(audit, severity_of(audit, true), NULL,
                           "the transport %s applies " MAPS " a second time " UNSEEN, transport->name);
            postfix_fix(audit, transport, MAPS, postfix_escape(postfix_join(tables)));
        }
        if (tables->len > 0)
            check_own_maps(audit, gate, transport);
    }
    check_mapped_routes(audit, gate);
}
