/* Checks that GMime finds the same structure in a wrapper as our own parser does, because many mail programs
 * use GMime. Each function fails with ERROR_MALFORMED if the two disagree.
 *
 * GMime needs memory for every part and preamble, and stack for every address group in an attached message.
 * To limit that, GMime gets all the bytes of the signed part, but with the type application/octet-stream, so
 * that it does not parse the parts inside. */
#pragma once

#include "smime/mime/security_multipart.h"

/* Whether GMime finds these two parts, and no other. */
MUST_USE bool smime_gmime_check_multipart(const SmimeEntity *wrapper, const SmimeSecurityMultipart *multipart,
                                          GError **error);
/* Whether GMime reads the whole body as one part, with the same type and transfer encoding. */
MUST_USE bool smime_gmime_check_leaf(const SmimeEntity *wrapper, GError **error);
