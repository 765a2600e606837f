/* Reads and writes a SignerInfo (RFC 5652 5.3), with its countersignatures (11.4). */
#pragma once

#include "cms/syntax/object.h"

/* Appends the next SignerInfo to `signers`. It and its countersigners count toward the object's limit. */
MUST_USE bool cms_signer_info_read(AsnReader *in, CmsObject *object, GArray *signers, GError **error);
/* Adds an unsigned attribute. It replaces the attributes of the same type, unless `beside` is set. */
void cms_signer_info_amend(CmsSignerInfo *info, const CmsAttribute *attribute, bool beside);
/* Writes the SignerInfo as it was read, but with its current unsigned attributes and countersignatures. */
void cms_signer_info_write(AsnWriter *out, const CmsSignerInfo *info);
