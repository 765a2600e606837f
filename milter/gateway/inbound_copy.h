/* The layers that were taken off an inbound message for some recipients, and the copy that they get. */
#pragma once

#include "milter/gateway/inbound_layer.h"
#include "milter/gateway/result.h"

typedef struct {
    const MilterPlan *plan;
    const SmimeEntity *header; /* the message, without forged fields */
    MilterResult *result;
    GArray *layers; /* of MilterInboundLayer */
} MilterInboundState;

/* Adds the copy for `steps`, with its verdict, and sets their outcomes. `reason` says why the last layer
 * stays closed, or is MILTER_NO_REASON. A message that does not change gets no copy. ERROR_LIMIT if the MTA
 * would not take the opened mail.
 */
MUST_USE bool milter_inbound_add_copy(const MilterInboundState *state, const GPtrArray *recipients,
                                      MilterReason reason, GError **error);
