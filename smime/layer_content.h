/* The content inside a layer. It should be a MIME entity, but scripts and EDI systems also sign and encrypt
 * text and files without a header. Their first lines may look like header fields. */
#pragma once

#include "smime/layer.h"

/* The entity inside a layer. `content` is the layer's content, already decrypted or decompressed. Text
 * without a header and a directly nested CMS object are given a header. ERROR_MALFORMED for other content
 * types, and for data that has no header and is not text. */
SmimeEntity *smime_content_entity(const SmimeLayer *layer, Blob *content, GError **error);
/* Whether smime_content_entity() had to give the layer's own content a header. */
bool smime_content_is_headerless(const SmimeLayer *layer);
/* Whether the layer is a signed file, such as invoice.xml.p7m, and not a signed message. */
bool smime_content_is_document(const SmimeLayer *layer);
