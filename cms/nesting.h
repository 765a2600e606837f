/* One content type directly inside another. The content is then the inner structure, without its
 * ContentInfo. */
#pragma once

#include "cms/syntax/object.h"

/* Whether the object's content is itself a CMS structure. */
bool cms_nesting_applies(const CmsObject *object);
/* Returns the inner structure as a ContentInfo. `content` is the object's content, already decrypted or
 * decompressed. */
Blob *cms_nesting_unwrap(const CmsObject *object, Blob *content, GError **error);
