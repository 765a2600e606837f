/* A minimal HTTP/1.1 server for metrics and health checks: only GET and HEAD, and one request per connection.
 * One thread serves all clients, and never blocks on any of them. A process has only one server, which runs
 * until the process ends. */
#pragma once

#include "config/config.h"

/* Returns an HTTP status, and puts plain text into `body`. It must not block: if the answer is not ready, it
 * returns 0 and is called again soon. `asked_at` is the time of the request, from g_get_monotonic_time(). */
typedef unsigned MilterHandler(const char *path, int64_t asked_at, GString *body);

/* The host must be an IP address. If an old milter process still has the port and has called
 * milter_http_allow_takeover(), this takes the port over. */
MUST_USE bool milter_http_open(const ConfigEndpoint *endpoint, GError **error);
MUST_USE bool milter_http_start(MilterHandler *handler, GError **error);
/* Keeps serving, but gives the port up as soon as a new milter process asks for it. */
void milter_http_allow_takeover(void);
