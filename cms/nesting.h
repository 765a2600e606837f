/* One content type directly inside another: the content is then the inner structure, without its ContentInfo.
 */
#pragma once

#include "cms/syntax/object.h"

/* Whether the object's content is itself a CMS structure. */
bool cms_nesting_applies(const CmsObject *object);
/* That content, in the clear, as a ContentInfo. */
Blob *cms_nesting_unwrap(const CmsObject *object, Blob *content, GError **error);
