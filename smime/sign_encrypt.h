/* The signed and encrypted forms of a canonical entity (RFC 8551 3.3 to 3.5). They have Content-* fields
 * only. */
#pragma once

#include "cms/recipient/recipient_write.h"
#include "cms/sign.h"
#include "smime/mime/entity.h"

/* Wraps a SignedData that is complete but for its content, which is NULL if it only carries certificates. */
SmimeEntity *smime_wrap_signed(const CmsObject *signed_data, Blob *content, bool clear, GError **error);
SmimeEntity *smime_encrypt(const Blob *content, const CmsRecipientList *recipients, const CmsOptions *options,
                           GError **error);
