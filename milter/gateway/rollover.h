/* Follows a partner to a renewed certificate. A learned certificate takes the place of an imported one if it
 * is newer, has the same profile and the same CA, and was not yet in the store at the time of the import. In
 * every other case the administrator's choice stays, and `check` and `explain` name the newer certificate. */
#pragma once

#include "milter/gateway/cert_lookup.h"

/* `usable` has the PkiEntry that mail to a person can be encrypted to, the best first. A learned entry that
 * succeeds an imported one is put in its place. */
MUST_USE bool milter_rollover_follow(const MilterPlan *plan, GPtrArray *usable, GError **error);

typedef enum {
    MILTER_ROLLOVER_NONE, /* no usable learned certificate is newer */
    MILTER_ROLLOVER_FOLLOWED,
    /* Why the older certificate stays in use: */
    MILTER_ROLLOVER_FILE,
    MILTER_ROLLOVER_DOMAIN, /* it is a file for a whole domain */
    MILTER_ROLLOVER_DIRECTORY,
    MILTER_ROLLOVER_APPROVED,
    MILTER_ROLLOVER_OTHER_ADDRESS, /* of the same person */
    MILTER_ROLLOVER_OTHER_PROFILE,
    MILTER_ROLLOVER_OTHER_CA,
    MILTER_ROLLOVER_IMPORTED_LATER,
} MilterRolloverState;

typedef struct {
    MilterRolloverState state;
    const PkiEntry *older, *learned; /* valid as long as the plan */
} MilterRollover;

/* What happens for an address. With several profiles, a certificate that is not followed is reported first.
 */
MUST_USE bool milter_rollover_find(const MilterPlan *plan, const char *address, MilterRollover *rollover,
                                   GError **error);
