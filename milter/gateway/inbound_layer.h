/* The record of an inbound message's layers, as they are taken off. */
#pragma once

#include "cms/decrypt.h"
#include "milter/gateway/inbound_verify.h"

/* One layer, from the outermost inwards. The last is content, or stays closed: it has a `layer` only if it is
 * a signature around something that is no mail. */
typedef struct {
    const SmimeEntity *entity;
    const SmimeLayer *smime;
    const GPtrArray *signatures;     /* of MilterSignatureResult; may be NULL */
    const CmsDecryption *decryption; /* NULL unless the layer is an envelope */
} MilterInboundLayer;

static inline const MilterInboundLayer *milter_inbound_layer_at(const GArray *layers, unsigned depth)
{
    return &g_array_index(layers, MilterInboundLayer, depth);
}
