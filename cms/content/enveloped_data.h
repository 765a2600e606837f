/* EnvelopedData (RFC 5652 6) and AuthEnvelopedData (RFC 5083). They differ only in the fields after the
 * content. */
#pragma once

#include "cms/recipient/recipient_write.h"

MUST_USE bool cms_enveloped_data_read(AsnStream *in, CmsObject *object, GError **error);
MUST_USE bool cms_auth_enveloped_data_read(AsnStream *in, CmsObject *object, GError **error);

/* The cipher decides *type. */
Blob *cms_enveloped_data_write(const Blob *content, const CmsRecipientList *recipients,
                               const CmsOptions *options, CmsType *type, GError **error);
