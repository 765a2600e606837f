#include "milter/pass/route.h"

#include "base/address.h"

#include <string.h>

#define DIRECT_TRANSPORT "gate-direct"

char *milter_route_to_gate(const ConfigEndpoint *gate)
{
    return g_strdup_printf(DIRECT_TRANSPORT ":[%s]:%u", gate->host, gate->port);
}

void milter_route_add(SmimeEntity *entity, const char *route)
{
    g_autofree char *value = route ? g_strconcat(" ", route, NULL) : NULL;

    if (value)
        smime_entity_prepend(entity, MILTER_ROUTE_FIELD, value);
}

char *milter_route_shared(const MilterPath *recipient)
{
    if (!recipient->route)
        return NULL;

    const char *next_hop = strchr(recipient->route, ':') + 1;
    g_autofree char *domain = address_normalize_domain(next_hop);
    return g_str_equal(domain, address_domain(recipient->address))
        ? g_strndup(recipient->route, next_hop - recipient->route)
        : g_strdup(recipient->route);
}

char *milter_route_of(const GPtrArray *recipients)
{
    const MilterPath *first = recipients->pdata[0];

    if (!first->route || g_str_has_prefix(first->route, "gate:")
        || g_str_has_prefix(first->route, DIRECT_TRANSPORT ":"))
        return NULL;
    for (unsigned i = 1; i < recipients->len; i++)
        if (g_strcmp0(((const MilterPath *)recipients->pdata[i])->route, first->route) != 0)
            return milter_route_shared(first);
    return g_strdup(first->route);
}

bool milter_route_is_local(const char *route)
{
    return route && g_str_has_prefix(route, "local:");
}
