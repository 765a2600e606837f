/* Recognises meeting requests and replies (RFC 6047 2.4). */
#pragma once

#include "base/limits.h"
#include "smime/mime/entity.h"

/* Whether the message has a text/calendar part with a method parameter. Parts of attached messages do not
 * count. */
MUST_USE bool smime_is_invitation(const SmimeEntity *message, const Limits *limits, bool *is, GError **error);
