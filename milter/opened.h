/* The layers that were taken off an inbound message for some recipients, and the copy that they get. */
#pragma once

#include "cms/decrypt.h"
#include "milter/verdict.h"

/* One layer, from the outermost inwards. The last has no `layer`: it is content, or could not be opened. */
typedef struct {
    const SmimeEntity *entity;
    const SmimeLayer *layer;
    const GPtrArray *findings;       /* of MilterFinding; may be NULL */
    const CmsDecryption *decryption; /* NULL unless the layer is an envelope */
} MilterPeel;

typedef struct {
    const MilterPlan *plan;
    const SmimeEntity *header; /* the message, without forged fields */
    MilterResult *result;
    GArray *peels; /* of MilterPeel */
} MilterOpened;

/* Adds the copy for `steps`, with its verdict, and sets their outcomes. `note` is for the log, and may be
 * NULL. A message that does not change gets no copy. */
MUST_USE bool milter_opened_deliver(const MilterOpened *opened, const GPtrArray *steps, const char *note,
                                    GError **error);
