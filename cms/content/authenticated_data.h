/* AuthenticatedData (RFC 5652 9). */
#pragma once

#include "cms/recipient/recipient_write.h"

MUST_USE bool cms_authenticated_data_read(AsnStream *in, CmsObject *object, GError **error);
/* With authenticated attributes, unless the variant no-attributes is asked for and the content is data. */
Blob *cms_authenticated_data_write(Blob *content, const CmsRecipientList *recipients,
                                   const CmsOptions *options, GError **error);
/* The content, if the MAC is right. */
Blob *cms_authenticated_data_open(const CmsObject *object, const CmsMac *mac, const Secret *key,
                                  GError **error);
