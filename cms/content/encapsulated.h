/* EncapsulatedContentInfo (RFC 5652 5.2). */
#pragma once

#include "cms/syntax/object.h"

/* Sets the object's content_type and content. */
MUST_USE bool cms_encapsulated_read(AsnStream *in, CmsObject *object, GError **error);
/* `content` is NULL if it is detached. */
void cms_encapsulated_write(AsnWriter *out, const char *content_type, Blob *content);
