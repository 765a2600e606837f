/* Reads the signed attributes of S/MIME (RFC 8551 2.5): when the sender signed, which certificate to encrypt
 * replies to, and which algorithms the sender's software can read. A malformed attribute counts as absent. */
#pragma once

#include "cms/profile/profile.h"
#include "cms/syntax/signer_info.h"

bool cms_smime_signing_time(const CmsSignerInfo *info, int64_t *time);
/* Whether the signer names a certificate for encryption. If so, *id identifies it. */
bool cms_smime_key_preference(const CmsSignerInfo *info, CmsCertId *id);
/* The SMIMECapabilities, or NULL. */
GBytes *cms_smime_capabilities(const CmsSignerInfo *info);

/* The best of the profile's ciphers among the capabilities, or NULL. Our order of preference decides, not the
 * peer's. Only ciphers that we advertise ourselves are chosen, because peers also list ciphers that are not
 * safe to use. */
const CmsCipher *cms_smime_best_cipher(const CmsProfile *profile, GBytes *capabilities);
