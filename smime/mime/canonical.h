/* Prepares a message's content for signing or encrypting (RFC 8551 3.1). */
#pragma once

#include "base/limits.h"
#include "smime/mime/entity.h"

/* The Content-* fields and body of `message` as one entity that relays will not change: it is 7-bit and its
 * header says so, and its lines end in CRLF and have at most 990 bytes. Parts that already have this form are
 * copied byte for byte.
 *
 * What cannot be converted safely stays as it is: content under an inner signature, and a part whose header
 * mail programs read in different ways. If a relay might change such content, *relay_safe is false, and the
 * content needs an opaque signature. Fails only if a limit is exceeded, or on an I/O error. */
Blob *smime_canonicalize(const SmimeEntity *message, const Limits *limits, bool *relay_safe, GError **error);
/* The same for content that only has to get through our own MTA. No preamble or epilogue is left out. */
Blob *smime_reencode(const SmimeEntity *message, const Limits *limits, GError **error);
