/* Recognises meeting requests and replies (RFC 6047 2.4). */
#pragma once

#include "base/limits.h"
#include "smime/mime/entity.h"

/* Whether the message is a meeting request or reply: text/calendar with a method, and not inside an attached
 * message. */
MUST_USE bool smime_is_invitation(const SmimeEntity *message, const Limits *limits, bool *is, GError **error);
