/* Prepares a message's content for signing or encrypting (RFC 8551 3.1). */
#pragma once

#include "base/limits.h"
#include "smime/mime/entity.h"

/* The Content-* fields and body of `message` as one entity that relays will not touch: 7-bit, labelled so,
 * with CRLF and lines of at most 990 bytes. Parts that are so already are copied byte for byte.
 *
 * What cannot be converted without harm stays as it is: content under an inner signature, and a part whose
 * header readers take in different ways. If a relay might change that, *relay_safe is false: such content
 * needs an opaque signature. Fails only past a limit or on I/O. */
Blob *smime_canonicalize(const SmimeEntity *message, const Limits *limits, bool *relay_safe, GError **error);
/* The same for content that only has to get through our own MTA. No preamble or epilogue is left out. */
Blob *smime_reencode(const SmimeEntity *message, const Limits *limits, GError **error);
