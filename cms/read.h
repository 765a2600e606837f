/* Parses a CMS object of any content type (RFC 5652 3). */
#pragma once

#include "cms/syntax/object.h"

/* Reads a ContentInfo in BER. Also reads the structure inside a ContentInfo by itself, as it is found in a
 * directly nested object (nesting.h). An unsupported content type is ERROR_UNSUPPORTED. */
CmsObject *cms_object_read(Blob *ber, const Limits *limits, GError **error);
