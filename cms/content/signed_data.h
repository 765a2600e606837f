/* SignedData (RFC 5652 5): its syntax. Signing is in cms/sign.h, and verifying in cms/verify.h. */
#pragma once

#include "cms/syntax/object.h"

MUST_USE bool cms_signed_data_read(AsnStream *in, CmsObject *object, GError **error);
/* Two of its fields, which SignedAndEnvelopedData has too. */
MUST_USE bool cms_signed_data_read_digests(AsnStream *in, CmsObject *object, GError **error);
MUST_USE bool cms_signed_data_read_signers(AsnStream *in, CmsObject *object, GError **error);

/* The object in DER, around `content`, which is NULL for a detached signature. */
Blob *cms_signed_data_write(const CmsObject *object, Blob *content, GError **error);
/* The micalg parameter for its signers (RFC 8551 3.5.3.2). */
char *cms_signed_data_micalg(const CmsObject *object);
