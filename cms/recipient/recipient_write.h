/* Those who are to get a content key, and the RecipientInfos that carry it to them (RFC 5652 6.2). */
#pragma once

#include "cms/profile/options.h"
#include "cms/recipient/kekri.h"

/* At least one of the first three is set. */
typedef struct {
    const GPtrArray *certs; /* of X509, all of one profile */
    const CmsSharedKey *shared;
    AsnBytes password;
    /* Optional: key agreement uses this static key, in place of an ephemeral one. */
    X509 *originator_cert;
    const PkiPrivateKey *originator_key;
} CmsRecipientList;

/* Sets options->profile if it is not: to the first certificate's, or else as cms_options_choose_profile()
 * does. */
MUST_USE bool cms_recipient_list_choose_profile(const CmsRecipientList *recipients, CmsOptions *options,
                                                GError **error);

/* Writes the OriginatorInfo, if there is one, and the RecipientInfos. The key management is the one that goes
 * with `cipher`. *version is what they make the version of an EnvelopedData (6.1). */
MUST_USE bool cms_recipient_list_write(AsnWriter *out, const CmsRecipientList *recipients,
                                       const CmsOptions *options, const CmsCipher *cipher, const Secret *key,
                                       unsigned *version, GError **error);
/* How we would send to this key, or NULL. */
const CmsKeyScheme *cms_recipient_list_scheme(const EVP_PKEY *key, const CmsOptions *options,
                                              const char *family);
