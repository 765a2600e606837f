/* Makes the signed or encrypted form of a canonical entity (RFC 8551 3.3 to 3.5). The result has Content-*
 * fields only. */
#pragma once

#include "cms/recipient/recipient_write.h"
#include "cms/sign.h"
#include "smime/mime/entity.h"

/* `signed_data` is complete except for its content. `content` is NULL for a message that only carries
 * certificates. */
SmimeEntity *smime_wrap_signed(const CmsObject *signed_data, Blob *content, bool clear, GError **error);
SmimeEntity *smime_encrypt(const Blob *content, const CmsRecipientList *recipients, const CmsOptions *options,
                           GError **error);
