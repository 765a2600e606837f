/* Finds other text in a base64 body, such as a footer that a relay has added. */
#pragma once

#include "base/blob.h"

/* Whether the text is one run of base64 and nothing else. Decoders pass over whatever else it holds, or make
 * noise of it, while a person can read it. */
MUST_USE bool smime_base64_is_pure(const Blob *text, bool *is, GError **error);
/* Whether padding, a line break or another character that is no digit follows the digits of so many `bytes`.
 */
MUST_USE bool smime_base64_ends_after(const Blob *text, uint64_t bytes, bool *ends, GError **error);
