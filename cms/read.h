/* Parses a CMS object of any content type (RFC 5652 3). */
#pragma once

#include "cms/syntax/object.h"

/* Reads a ContentInfo in BER, or the structure inside one alone, as direct nesting leaves it. A type that we
 * cannot open is ERROR_UNSUPPORTED. */
CmsObject *cms_object_read(Blob *ber, const Limits *limits, GError **error);
