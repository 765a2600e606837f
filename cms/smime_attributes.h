/* What a signer says about replies (RFC 8551 2.5): when it signed, which certificate to encrypt to, and what
 * its software can read. A malformed attribute counts as absent. */
#pragma once

#include "cms/profile/profile.h"
#include "cms/syntax/signer_info.h"

bool cms_smime_signing_time(const CmsSignerInfo *info, int64_t *time);
/* Whether it names a certificate, in *id. */
bool cms_smime_key_preference(const CmsSignerInfo *info, CmsCertId *id);
/* The SMIMECapabilities, or NULL. */
GBytes *cms_smime_capabilities(const CmsSignerInfo *info);

/* The best of the profile's ciphers among the capabilities, or NULL. It is the best by our order, not the
 * peer's, and only one that we advertise ourselves: peers list ciphers that nobody should send. */
const CmsCipher *cms_smime_best_cipher(const CmsProfile *profile, GBytes *capabilities);
