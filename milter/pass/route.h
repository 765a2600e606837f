/* Routes for Postfix. A milter cannot set a message's route, but it can add a header field, of which
 * Postfix's milter_header_checks makes a FILTER action. */
#pragma once

#include "config/config.h"
#include "milter/gateway/message.h"

#define MILTER_ROUTE_FIELD "X-Sealgate-Route"

/* The route that takes a message to the gate, whatever other route or filter Postfix has chosen for it. */
char *milter_route_to_gate(const ConfigEndpoint *gate);
/* For a copy that is re-injected. Does nothing if `route` is NULL. */
void milter_route_add(SmimeEntity *entity, const char *route);
/* The recipient's route, without the next hop if that is the recipient's own domain. So one such route serves
 * all recipients who are reached through their MX records. NULL if the route is not known. */
char *milter_route_shared(const MilterPath *recipient);
/* The route for recipients with the same shared route. NULL if it is not known, or leads to the gate again.
 */
char *milter_route_of(const GPtrArray *recipients);
/* Whether the route leads to local(8), which may forward the message to the gate again. */
bool milter_route_is_local(const char *route);
