/* Looks through the types of a message and its parts. Attached messages are not entered. */
#pragma once

#include "base/limits.h"
#include "smime/mime/entity.h"

typedef bool SmimeTypeTest(GMimeContentType *type, void *context);

/* Stops at the first type that passes the test. A part with a damaged header is passed over. */
MUST_USE bool smime_search_parts(const SmimeEntity *message, const Limits *limits, SmimeTypeTest *test,
                                 void *context, bool *found, GError **error);
