/* Tells whether a wrapper holds any text of its own, beside the fixed words that mail programs put there.
 *
 * Nothing protects such text. Around a signature, anybody may have written it; around an envelope, anybody
 * can read it. Each function fails with ERROR_MALFORMED if there is some, and says where. */
#pragma once

#include "smime/mime/entity.h"

/* For a multipart/signed, a multipart/encrypted, or a single part: the type, and all of the body but the
 * first part of a multipart. GMime's parser must find the same structure. */
MUST_USE bool smime_check_wrapper_text(const SmimeEntity *wrapper, GError **error);
/* For a wrapper or a signature that is itself a part: every field of its header. */
MUST_USE bool smime_check_header_text(const SmimeEntity *part, GError **error);
