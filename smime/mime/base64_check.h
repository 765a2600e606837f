/* Finds other text in a base64 body, such as a footer that a relay has added. */
#pragma once

#include "base/blob.h"

/* Whether the text is one block of base64 and nothing else. Decoders skip any other text or decode it to
 * random bytes, but a person can read it. */
MUST_USE bool smime_base64_is_pure(const Blob *text, bool *is, GError **error);
/* Whether the base64 digits end after the first `bytes` decoded bytes: what follows is padding, a line break,
 * another character that is not a digit, or nothing. */
MUST_USE bool smime_base64_ends_after(const Blob *text, uint64_t bytes, bool *ends, GError **error);
