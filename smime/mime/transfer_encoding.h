/* The Content-Transfer-Encoding (RFC 2045 6): reads the field, and encodes and decodes a body. */
#pragma once

#include "smime/mime/entity.h"

#define SMIME_ENCODING_FIELD "Content-Transfer-Encoding"

typedef enum {
    SMIME_ENCODING_7BIT, /* also if the field is missing */
    SMIME_ENCODING_8BIT,
    SMIME_ENCODING_BINARY,
    SMIME_ENCODING_QUOTED_PRINTABLE,
    SMIME_ENCODING_BASE64,
    SMIME_ENCODING_OTHER,
} SmimeEncoding;

SmimeEncoding smime_encoding_of(const SmimeEntity *entity);
/* `encoding` must not be SMIME_ENCODING_OTHER. */
const char *smime_encoding_name(SmimeEncoding encoding);
/* Whether the body needs no decoding: 7bit, 8bit or binary. */
bool smime_encoding_is_identity(SmimeEncoding encoding);

/* Whether a repeated Content-Type or Content-Transfer-Encoding makes it unclear how to decode the body or
 * split it into parts. Some programs use the first field, and some the last. */
bool smime_type_or_encoding_conflicts(const SmimeEntity *entity);

/* Filters for SMIME_ENCODING_QUOTED_PRINTABLE and SMIME_ENCODING_BASE64. An encoder keeps every byte, ends
 * every line with CRLF, and writes no line that starts with "From " or could be a multipart delimiter. */
Sink *smime_encoder_new(SmimeEncoding encoding, Sink *next);
Sink *smime_decoder_new(SmimeEncoding encoding, Sink *next);

/* The body without its transfer encoding. */
Blob *smime_entity_decode(const SmimeEntity *entity, GError **error);
