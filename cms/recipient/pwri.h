/* PasswordRecipientInfo (RFC 5652 6.2.4, RFC 3211). A password is UTF-8. */
#pragma once

#include "cms/profile/profile.h"
#include "cms/recipient/recipient.h"

MUST_USE bool cms_pwri_read(AsnReader *in, CmsObject *object, GError **error);
MUST_USE bool cms_pwri_write(AsnWriter *out, const CmsProfile *profile, AsnBytes password, const Secret *key,
                             AsnArena *arena, GError **error);
MUST_USE bool cms_pwri_open(const CmsRecipient *pwri, AsnBytes password, Secret *key, GError **error);
