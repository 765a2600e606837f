/* Health checks: whether the spool and the store can be used now. A disk or a database can hang, so each
 * check runs in its own thread, and the caller never blocks. For each part, only one check runs at a time. */
#pragma once

#include "milter/gateway/gateway.h"

typedef enum {
    MILTER_SPOOL,
    MILTER_STORE,
    MILTER_PARTS,
} MilterPart;

typedef struct {
    char *problem[MILTER_PARTS]; /* NULL if the part is healthy */
} MilterHealth;

void milter_health_clear(MilterHealth *health);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(MilterHealth, milter_health_clear)

const char *milter_part_name(MilterPart part);
/* Fills in `health` from checks that ended after `asked_at`, which is a time from g_get_monotonic_time().
 * Returns false while the checks are still running; call it again soon. It returns true within two seconds.
 * `gateway` is NULL after the milter has stopped. */
MUST_USE bool milter_health_poll(MilterGateway *gateway, int64_t asked_at, MilterHealth *health);
