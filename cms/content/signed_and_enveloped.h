/* SignedAndEnvelopedData (GB/T 35275, after PKCS #7), which we only read. The signatures cover the plaintext,
 * and are stored in clear. */
#pragma once

#include "cms/algorithm/cipher.h"
#include "cms/syntax/object.h"

MUST_USE bool cms_signed_and_enveloped_read(AsnStream *in, CmsObject *object, GError **error);
/* Returns the content only if every signature matches. Chains are for the caller to check. */
Blob *cms_signed_and_enveloped_open(const CmsObject *object, const CmsCipherJob *job, const Secret *key,
                                    const GPtrArray *certs, GError **error);
