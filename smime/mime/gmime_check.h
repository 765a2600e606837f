/* Has GMime's parser, on which many mail programs are built, read a wrapper that our own scanner has read.
 * Each function fails with ERROR_MALFORMED if the two disagree.
 *
 * GMime needs memory for every part and preamble, and stack for every address group in an attached message.
 * So it sees all the bytes of a signed part, but under a label that keeps it from building the parts inside.
 */
#pragma once

#include "smime/mime/security_multipart.h"

/* Whether GMime finds these two parts, and no other. */
MUST_USE bool smime_gmime_check_multipart(const SmimeEntity *wrapper, const SmimeSecurityMultipart *multipart,
                                          GError **error);
/* Whether GMime takes the whole body for one part, of the same type and transfer encoding. */
MUST_USE bool smime_gmime_check_leaf(const SmimeEntity *wrapper, GError **error);
