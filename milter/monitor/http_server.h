/* Enough of HTTP/1.1 for a scraper: GET and HEAD, one request a connection. One thread serves all clients and
 * waits for none. There is one server in a process, and it ends with the process. */
#pragma once

#include "config/config.h"

/* Returns a status, with plain text in `body`; or 0, to be called again in a moment. It must not wait.
 * `asked_at` is from g_get_monotonic_time(). */
typedef unsigned MilterHandler(const char *path, int64_t asked_at, GString *body);

/* The host is an IP address. Takes the port from a predecessor that has called milter_http_allow_takeover().
 */
MUST_USE bool milter_http_open(const ConfigEndpoint *endpoint, GError **error);
MUST_USE bool milter_http_start(MilterHandler *handler, GError **error);
/* Serves on, but only until a successor wants the port. */
void milter_http_allow_takeover(void);
