/* Content-Transfer-Encodings (RFC 2045 6): their labels, and filters for them. */
#pragma once

#include "smime/mime/entity.h"

#define SMIME_ENCODING_FIELD "Content-Transfer-Encoding"

typedef enum {
    SMIME_ENCODING_7BIT, /* also where there is no label */
    SMIME_ENCODING_8BIT,
    SMIME_ENCODING_BINARY,
    SMIME_ENCODING_QUOTED_PRINTABLE,
    SMIME_ENCODING_BASE64,
    SMIME_ENCODING_OTHER,
} SmimeEncoding;

SmimeEncoding smime_encoding_of(const SmimeEntity *entity);
/* Of any but SMIME_ENCODING_OTHER. */
const char *smime_encoding_name(SmimeEncoding encoding);
/* Whether the body is the content itself. */
bool smime_encoding_is_identity(SmimeEncoding encoding);

/* Whether a repeated Content-Type or Content-Transfer-Encoding leaves in doubt how the body is to be decoded
 * or taken apart. Some readers take the first field, and some the last. */
bool smime_type_or_encoding_conflicts(const SmimeEntity *entity);

/* Filters for SMIME_ENCODING_QUOTED_PRINTABLE and SMIME_ENCODING_BASE64. An encoder keeps every byte, ends
 * every line with CRLF, and writes no line that starts with "From " or could be a multipart delimiter. */
Sink *smime_encoder_new(SmimeEncoding encoding, Sink *next);
Sink *smime_decoder_new(SmimeEncoding encoding, Sink *next);

/* The body without its transfer encoding. */
Blob *smime_entity_decode(const SmimeEntity *entity, GError **error);
