/* Finds the keys that may decrypt mail for a recipient: those of the person behind the address, and no
 * others. */
#pragma once

#include "milter/gateway/plan.h"

/* `g_auto(MilterOwnKeys) keys = {0};` The plan and its gateway own the items. */
typedef struct {
    GPtrArray *identities; /* of PkiEntry */
    GPtrArray *secrets;    /* of MilterSecret */
} MilterOwnKeys;

void milter_own_keys_clear(MilterOwnKeys *keys);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(MilterOwnKeys, milter_own_keys_clear)

/* Expired identities are included, because old mail must stay readable. */
MUST_USE bool milter_own_keys_find(const MilterPlan *plan, const ConfigPerson *person, MilterOwnKeys *keys,
                                   GError **error);
