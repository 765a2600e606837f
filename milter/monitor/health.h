/* Whether the spool and the store can be used now. A disk or a database can hang, so each is tried in a
 * thread of its own, one try at a time, and nobody waits for it. */
#pragma once

#include "milter/gateway/gateway.h"

typedef enum {
    MILTER_SPOOL,
    MILTER_STORE,
    MILTER_PARTS,
} MilterPart;

typedef struct {
    char *problem[MILTER_PARTS]; /* NULL for a part that is well */
} MilterHealth;

void milter_health_clear(MilterHealth *health);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(MilterHealth, milter_health_clear)

const char *milter_part_name(MilterPart part);
/* Gives a result that is newer than `asked_at`, a time from g_get_monotonic_time(). If it returns false, ask
 * again soon: it returns true within two seconds. `gateway` is NULL once the milter has stopped. */
MUST_USE bool milter_health_poll(MilterGateway *gateway, int64_t asked_at, MilterHealth *health);
