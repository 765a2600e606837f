/* Builds the copy that some recipients of an inbound message get, from the layers that were read for them. */
#pragma once

#include "milter/gateway/result.h"
#include "milter/inbound/inbound_layer.h"

typedef struct {
    const MilterPlan *plan;
    const SmimeEntity *header; /* the message, without forged fields */
    MilterResult *result;
    GArray *layers; /* of MilterInboundLayer */
} MilterInboundState;

/* The verdict of the layers that have been read so far; MILTER_VERDICT_UNSET if none has a signature. */
MilterVerdict milter_inbound_verdict(const MilterInboundState *state);

/* Adds the copy for `recipients`, with its verdict, and sets their outcomes. `reason` says why the last layer
 * cannot be removed, or is MILTER_NO_REASON. A message that does not change gets no copy. Fails with
 * ERROR_LIMIT if the MTA would not accept the copy. */
MUST_USE bool milter_inbound_add_copy(const MilterInboundState *state, const GPtrArray *recipients,
                                      MilterReason reason, GError **error);
