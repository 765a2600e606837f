/* Prepares the content of an S/MIME layer for delivery: in a form that an MTA does not change and that any
 * mail client can show. */
#pragma once

#include "base/limits.h"
#include "smime/layer.h"

/* Whether an MTA would deliver the entity's body as it is. 8-bit text is fine. */
MUST_USE bool smime_is_deliverable(const SmimeEntity *entity, bool *is, GError **error);
/* A copy of the entity, re-encoded if it must be. */
SmimeEntity *smime_deliverable_copy(const SmimeEntity *entity, const Limits *limits, GError **error);

/* A signed layer as multipart/signed. *result is NULL if a relay might then break the signature. Only relays
 * without 8BITMIME change 8-bit text; `allow_8bit` accepts that risk. `signers` holds those of the layer's
 * CmsSignerInfos that are to stay, or is NULL for all. */
MUST_USE bool smime_deliverable_clear_signed(const SmimeLayer *layer, const GPtrArray *signers,
                                             bool allow_8bit, SmimeEntity **result, GError **error);
/* A signed layer, with its content, as a .p7m file. */
SmimeEntity *smime_deliverable_p7m(const SmimeLayer *layer, GError **error);
/* A multipart/mixed of `shown` and that .p7m file. */
SmimeEntity *smime_deliverable_with_p7m(const SmimeLayer *layer, const SmimeEntity *shown,
                                        const Limits *limits, GError **error);
