/* Header fields that come to light inside a layer. Only Content-* fields replace those of the message, and
 * the others must not vanish unless the message has them already. */
#pragma once

#include "milter/gateway/inbound_layer.h"

/* The header for a decrypted copy of `message`: with the inner Subject where that is the true one, and with
 * the fields of inner wrappers under names of our own. `peels` holds MilterInboundLayers. */
SmimeEntity *milter_inner_header_merge(const SmimeEntity *message, const GArray *layers,
                                       const Config *config);

/* `shown`, which stands for `content`. If `content` has fields that `header` lacks, a text part with them is
 * added. */
SmimeEntity *milter_inner_header_attach(const SmimeEntity *header, const SmimeEntity *content,
                                        const SmimeEntity *shown, const Config *config, GError **error);
