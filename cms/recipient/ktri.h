/* KeyTransRecipientInfo (RFC 5652 6.2.1). */
#pragma once

#include "cms/profile/profile.h"
#include "cms/recipient/recipient.h"

MUST_USE bool cms_ktri_read(AsnReader *in, CmsObject *object, GError **error);
/* Version 2 names the recipient by key identifier. */
MUST_USE bool cms_ktri_write(AsnWriter *out, const CmsKeyScheme *scheme, const CmsKeyJob *job,
                             unsigned version, const Secret *key, GError **error);
