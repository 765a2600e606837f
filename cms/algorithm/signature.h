/* Making and checking one signature value. */
#pragma once

#include "cms/profile/options.h"

/* Fills in all of the job but its message. `options` names a profile that has the key. */
MUST_USE bool cms_signature_choose(CmsSignatureJob *job, EVP_PKEY *key, const CmsOptions *options,
                                   AsnArena *arena, GError **error);
/* Sets job->scheme from its algorithm, digest and key. */
MUST_USE bool cms_signature_find(CmsSignatureJob *job, GError **error);

/* `key` is the private key for job->key. */
MUST_USE bool cms_signature_make(const CmsSignatureJob *job, const PkiPrivateKey *key, AsnArena *arena,
                                 AsnBytes *value, GError **error);
MUST_USE bool cms_signature_check(const CmsSignatureJob *job, AsnBytes value, GError **error);
