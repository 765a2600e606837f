/* Turns what came out of an S/MIME layer into something that an MTA carries whole and any client shows. */
#pragma once

#include "base/limits.h"
#include "smime/layer.h"

/* Whether an MTA would deliver the entity's body as it is. 8-bit text is fine. */
MUST_USE bool smime_is_deliverable(const SmimeEntity *entity, bool *is, GError **error);
/* A copy of the entity, re-encoded if it must be. */
SmimeEntity *smime_deliverable_copy(const SmimeEntity *entity, const Limits *limits, GError **error);

/* A signed layer as multipart/signed. *result is NULL if relays would then break the signature. Only those
 * without 8BITMIME do so to 8-bit text. */
MUST_USE bool smime_deliverable_clear_signed(const SmimeLayer *layer, bool allow_8bit, SmimeEntity **result,
                                             GError **error);
/* A signed layer, whole, as a .p7m file. */
SmimeEntity *smime_deliverable_p7m(const SmimeLayer *layer, GError **error);
/* A multipart/mixed of `shown` and the signed layer, whole, as an attachment. */
SmimeEntity *smime_deliverable_with_p7m(const SmimeLayer *layer, const SmimeEntity *shown,
                                        const Limits *limits, GError **error);
