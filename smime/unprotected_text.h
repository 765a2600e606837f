/* Checks that a wrapper contains no text except the fixed phrases that mail programs put there.
 *
 * Nothing protects other text. Around a signature, anybody may have written it; around an encrypted layer,
 * anybody can read it. Each function fails with ERROR_MALFORMED if there is such text, and the error says
 * where it is. */
#pragma once

#include "smime/mime/entity.h"

/* For a multipart/signed, a multipart/encrypted, or a single part. Checks the Content-Type and the body,
 * except the first part of a multipart. GMime's parser must find the same structure. */
MUST_USE bool smime_check_wrapper_text(const SmimeEntity *wrapper, GError **error);
/* For a wrapper or a signature that is itself a part. Checks every field of its header. */
MUST_USE bool smime_check_header_text(const SmimeEntity *part, GError **error);
