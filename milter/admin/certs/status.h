/* What stands against the use of a certificate, as far as the gateway knows without asking a CA. */
#pragma once

#include "milter/gateway/gateway.h"

/* A certificate has ADMIN_VALID alone, or one or more of the others. */
typedef enum {
    ADMIN_VALID = 1 << 0,
    ADMIN_BLOCKED = 1 << 1, /* its key, or a CA that it depends on */
    ADMIN_REVOKED = 1 << 2,
    ADMIN_RETIRED = 1 << 3,
    ADMIN_EXPIRED = 1 << 4,
    ADMIN_NOT_YET_VALID = 1 << 5,
    ADMIN_UNTRUSTED = 1 << 6, /* it needs a chain to a trusted root, and has none */
    ADMIN_UNUSABLE = 1 << 7,  /* it is weak, or not for mail, or its key cannot sign */
} AdminStatus;

/* The word for each bit, the lowest first, and then NULL. Commands print these words, in JSON too. */
extern const char *const admin_status_names[];
/* The words for the bits that are set. */
GStrv admin_status_words(unsigned statuses);

/* Of AdminStatus. `entry` needs only its certificate if `is_ca`. *reason says why it is not valid, or is
 * NULL. It returns 0 and fails if the store cannot be read. The gateway's revocation must be offline. */
unsigned admin_status_of(const MilterGateway *gateway, const PkiEntry *entry, bool is_ca, char **reason,
                         GError **error);
