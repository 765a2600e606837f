/* Reads and writes a SignerInfo (RFC 5652 5.3), with its countersignatures (11.4). */
#pragma once

#include "cms/syntax/object.h"

/* Appends the next SignerInfo to `signers`. It and its countersigners count toward the object's limit. */
MUST_USE bool cms_signer_info_read(AsnReader *in, CmsObject *object, GArray *signers, GError **error);
/* Adds an unsigned attribute, `beside` those of its type or in their place. */
void cms_signer_info_amend(CmsSignerInfo *info, const CmsAttribute *attribute, bool beside);
/* As it was read, but with the unsigned attributes and countersignatures that it has now. */
void cms_signer_info_write(AsnWriter *out, const CmsSignerInfo *info);
