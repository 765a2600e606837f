/* Signs and encrypts a canonical entity (RFC 8551 3.3 to 3.5). The results have Content-* fields only. */
#pragma once

#include "cms/audience.h"
#include "cms/sign.h"
#include "smime/entity.h"

SmimeEntity *smime_sign(Blob *content, const CmsSigner *signer, bool clear, GError **error);
/* Wraps a SignedData that is complete but for its content, which is NULL if it only carries certificates. */
SmimeEntity *smime_wrap_signed(const CmsObject *signed_data, Blob *content, bool clear, GError **error);
SmimeEntity *smime_encrypt(const Blob *content, const CmsAudience *audience, const CmsOptions *options,
                           GError **error);
