/* Decrypts any content type that has a content key. For AuthenticatedData, it checks the MAC. */
#pragma once

#include "cms/algorithm/cipher.h"
#include "cms/recipient/recipient_open.h"

/* What protects an object's content. */
typedef struct {
    const CmsProfile *profile;
    const char *name;
    CmsKeySize key_size;
    const CmsMac *mac; /* for AuthenticatedData; the others have a cipher */
    CmsCipherJob cipher;
} CmsDecryption;

bool cms_decrypt_applies(const CmsObject *object);
MUST_USE bool cms_decrypt_prepare(CmsDecryption *decryption, const CmsObject *object, GError **error);
/* Returns the content only after every check of that content type has passed. `certs` (of X509) may be
 * NULL. */
Blob *cms_decrypt(const CmsObject *object, const CmsDecryption *decryption, const Secret *key,
                  const GPtrArray *certs, GError **error);
