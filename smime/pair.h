/* The two parts of a security multipart (RFC 1847), read so strictly that no mail client can find other parts
 * in the same bytes. */
#pragma once

#include "smime/entity.h"

/* Whether the header leaves no doubt about type and encoding; ERROR_MALFORMED otherwise. */
MUST_USE bool smime_check_labels(const SmimeEntity *entity, GError **error);

/* Both parts with their headers, as they stand. Outside them there may be a short preamble, and blank lines
 * at the end. Anything else is ERROR_MALFORMED. */
MUST_USE bool smime_pair_split(const SmimeEntity *entity, Blob **first, Blob **second, GError **error);
