/* SignedAndEnvelopedData (GB/T 35275, based on PKCS #7), which we only read. The signatures cover the
 * plaintext, and are not encrypted. cms/decrypt.h opens it. */
#pragma once

#include "cms/syntax/object.h"

MUST_USE bool cms_signed_and_enveloped_read(AsnStream *in, CmsObject *object, GError **error);
