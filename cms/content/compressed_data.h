/* CompressedData (RFC 3274), for reading. It protects nothing. */
#pragma once

#include "cms/syntax/object.h"

#define CMS_OID_ZLIB "1.2.840.113549.1.9.16.3.8"

/* An algorithm other than zlib is ERROR_UNSUPPORTED. */
MUST_USE bool cms_compressed_data_read(AsnStream *in, CmsObject *object, GError **error);
/* The content, of the object's content_type. It counts against the budget (base/budget.h) as it grows, and
 * does not enlarge the budget as input does: so all layers together stay in proportion to what was received.
 * ERROR_LIMIT past that, or past max_message_size. */
Blob *cms_decompress(const CmsObject *object, const Limits *limits, GError **error);
