/* Metrics about partners: the certificates in use that end first, and those that wait for approval. They need
 * the whole store, so a thread computes them, and a scrape never waits long. */
#pragma once

#include "milter/gateway/gateway.h"

/* Starts a computation if the last one is too old. Returns false if the caller should wait, and ask again.
 * `asked_at` is the time of the request, from g_get_monotonic_time(). */
bool milter_partner_metrics_poll(MilterGateway *gateway, int64_t asked_at);
/* Writes the result of the last computation. */
void milter_partner_metrics_expose(GString *page);
