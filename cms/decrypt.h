/* Opens any content type that has a content key. */
#pragma once

#include "cms/cipher.h"
#include "cms/object.h"

/* What protects the object's content: its cipher, and the size of key that it takes. */
MUST_USE bool cms_decrypt_prepare(CmsCipherJob *job, const CmsObject *object, GError **error);
/* The content, once every check that the type has is passed. `certs` (of X509) may be NULL. */
Blob *cms_decrypt(const CmsObject *object, const CmsCipherJob *job, const Secret *key, const GPtrArray *certs,
                  GError **error);
