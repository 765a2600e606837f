/* Searches the content types of a message and its parts, but not those inside attached messages. */
#pragma once

#include "base/limits.h"
#include "smime/mime/entity.h"

typedef bool SmimeTypeTest(const SmimeEntity *part, GMimeContentType *type, void *context);

/* Stops at the first type that passes the test. A part with a damaged header is skipped. */
MUST_USE bool smime_search_parts(const SmimeEntity *message, const Limits *limits, SmimeTypeTest *test,
                                 void *context, bool *found, GError **error);
