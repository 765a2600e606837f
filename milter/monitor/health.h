/* Whether the spool and the store can be used now. A disk or a database can hang, so each is tried in a
 * thread of its own, one try at a time, and nobody waits for it. */
#pragma once

#include "base/error.h"

typedef enum {
    MILTER_SPOOL,
    MILTER_STORE,
    MILTER_PARTS,
} MilterPart;

typedef struct {
    char *trouble[MILTER_PARTS]; /* NULL for a part that is well */
} MilterHealth;

void milter_health_clear(MilterHealth *health);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(MilterHealth, milter_health_clear)

const char *milter_part_word(MilterPart part);
/* Gives a finding from after `asked_at`, a time of g_get_monotonic_time(). If false, ask again soon; it is
 * true within two seconds. */
MUST_USE bool milter_health_ask(int64_t asked_at, MilterHealth *health);
