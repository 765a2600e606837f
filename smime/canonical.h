/* Prepares a message's content for signing or encrypting (RFC 8551 3.1). */
#pragma once

#include "base/limits.h"
#include "smime/entity.h"

/* The Content-* fields and body of `message` as one entity that relays will not touch: 7-bit, labelled so,
 * with CRLF and lines of at most 990 bytes. Parts that are so already are copied byte for byte.
 *
 * What cannot be converted without harm, such as 8-bit text under an inner signature, stays as it is, and
 * *relay_safe is false: such content needs an opaque signature. Fails only past a limit or on I/O. */
Blob *smime_canonicalize(const SmimeEntity *message, const Limits *limits, bool *relay_safe, GError **error);
