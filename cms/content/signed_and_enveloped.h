/* SignedAndEnvelopedData (GB/T 35275, after PKCS #7), which we only read. The signatures cover the plaintext,
 * and are stored in clear. */
#pragma once

#include "cms/syntax/object.h"

MUST_USE bool cms_signed_and_enveloped_read(AsnStream *in, CmsObject *object, GError **error);
