/* Finds the address that the entry pass saw for a final recipient of a postponed message. An alias can have a
 * rule, a certificate or an identity of its own, and those must apply although the gate sees only the alias's
 * members.
 *
 * The MTA names the original recipient in the ORCPT parameter (RFC 3461 4.2). But a client may set ORCPT too,
 * so the gate believes it only if the stamp lists it. */
#pragma once

#include "milter/gateway/plan.h"

/* The list for a stamp: a floating GVariant of this type. */
#define MILTER_ORIGINS_TYPE "a(yayay)"

/* The normalised address in ORCPT, or else the recipient's own. */
char *milter_origins_original_recipient(const MilterPath *path);
/* The list for a message that the entry pass postpones. */
GVariant *milter_origins_of_plan(const MilterPlan *plan);
/* The list for a copy that comes back to the gate. `paths` is an array of MilterPath, or NULL. */
GVariant *milter_origins_of_paths(const GPtrArray *paths);
/* Sets the origin of each recipient that has one. Inbound origins give access to keys, so they are used only
 * `with_inbound`. Fails if a recipient has no ORCPT, and might be a member of an alias that gets encryption.
 */
MUST_USE bool milter_origins_assign(GVariant *origins, bool with_inbound, MilterMessage *message,
                                    GError **error);
