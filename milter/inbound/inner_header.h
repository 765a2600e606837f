/* Keeps the header fields that are found inside a layer. Only Content-* fields replace the message's own. The
 * others are delivered in another way, unless the message already has them. */
#pragma once

#include "milter/inbound/inbound_layer.h"

/* The header for a decrypted copy of `message`. It has the inner Subject if that is the real one, and the
 * fields of inner wrappers as X-Sealgate-Inner-*. `layers` holds MilterInboundLayers. */
SmimeEntity *milter_inner_header_merge(const SmimeEntity *message, const GArray *layers,
                                       const Config *config);

/* Returns a copy of `shown`, the form in which `content` is delivered. If `content` has fields that `header`
 * does not have, a text part that lists them is added. */
SmimeEntity *milter_inner_header_attach(const SmimeEntity *header, const SmimeEntity *content,
                                        const SmimeEntity *shown, const Config *config, GError **error);
