/* CompressedData (RFC 3274), for reading. It protects nothing. */
#pragma once

#include "cms/syntax/object.h"

#define CMS_OID_ZLIB "1.2.840.113549.1.9.16.3.8"

/* An algorithm other than zlib is ERROR_UNSUPPORTED. */
MUST_USE bool cms_compressed_data_read(AsnStream *in, CmsObject *object, GError **error);
/* Returns the content, whose type is the object's content_type. The output counts against the work budget
 * (base/budget.h) while it grows. Unlike input, it does not increase the budget, so the work for all layers
 * stays in proportion to the size received. ERROR_LIMIT if the budget or max_message_size is exceeded. */
Blob *cms_decompress(const CmsObject *object, const Limits *limits, GError **error);
