/* EncryptedContentInfo (RFC 5652 6.1). */
#pragma once

#include "cms/algorithm/cipher.h"
#include "cms/syntax/object.h"

/* Sets the object's content_type, cipher and content. */
MUST_USE bool cms_encrypted_content_read(AsnStream *in, CmsObject *object, GError **error);
void cms_encrypted_content_write(AsnWriter *out, const char *content_type, const CmsAlgorithm *cipher,
                                 Blob *encrypted);
/* The unprotected attributes, if the cipher keeps its tag there. */
void cms_encrypted_content_write_tag(AsnWriter *out, const CmsCipher *cipher, const Secret *tag);

/* `job` is cms_cipher_find()'s answer for the object's cipher. */
Blob *cms_encrypted_content_open(const CmsObject *object, const CmsCipherJob *job, const Secret *key,
                                 GError **error);
