/* Tells automatic replies, such as out-of-office messages, from delivery reports and read receipts. Both
 * kinds can have the null sender, and both can have an Auto-Submitted field (RFC 3834). */
#pragma once

#include "smime/mime/entity.h"

/* For a message with the null sender. `author` is its normalised From address, or NULL. */
bool smime_is_auto_reply(const SmimeEntity *message, const char *author);
