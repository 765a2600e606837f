/* The S/MIME layers of an inbound message, recorded as they are read. */
#pragma once

#include "cms/decrypt.h"
#include "milter/inbound/inbound_verify.h"

/* One layer. An array of them goes from the outermost inwards. Its last element is the content, or a layer
 * that cannot be removed. That element has `smime` only if it is a signature around something that is not
 * mail. */
typedef struct {
    const SmimeEntity *entity;
    const SmimeLayer *smime;
    const GPtrArray *signatures;     /* of MilterSignatureResult; may be NULL */
    const CmsDecryption *decryption; /* NULL unless the layer was decrypted */
    MilterCause
        not_decrypted; /* if the last element is or holds ciphertext, the cause that the sender may learn */
} MilterInboundLayer;

static inline const MilterInboundLayer *milter_inbound_layer_at(const GArray *layers, unsigned depth)
{
    return &g_array_index(layers, MilterInboundLayer, depth);
}
