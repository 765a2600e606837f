/* RFC 3211's key wrap: two passes of a block cipher in CBC mode. */
#pragma once

#include "cms/algorithm/cipher.h"

#define CMS_OID_PWRI_KEK "1.2.840.113549.1.9.16.3.9"

/* An identifier with a fresh IV. */
MUST_USE bool cms_pwri_kek_begin(const CmsCipher *cipher, AsnArena *arena, CmsAlgorithm *algorithm,
                                 GError **error);
/* The cipher that an identifier's parameters name. */
MUST_USE bool cms_pwri_kek_find(CmsCipherJob *job, const CmsAlgorithm *algorithm, GError **error);

MUST_USE bool cms_pwri_kek_wrap(const CmsCipherJob *job, const Secret *kek, AsnBytes key, Secret *wrapped,
                                GError **error);
MUST_USE bool cms_pwri_kek_unwrap(const CmsCipherJob *job, const Secret *kek, AsnBytes wrapped, Secret *key,
                                  GError **error);
