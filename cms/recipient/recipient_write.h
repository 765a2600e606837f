/* The list of recipients, and the RecipientInfos that carry the content key to them (RFC 5652 6.2). */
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

/* If options->profile is not set, sets it to the profile of the first certificate. Without certificates,
 * calls cms_options_choose_profile(). */
MUST_USE bool cms_recipient_list_choose_profile(const CmsRecipientList *recipients, CmsOptions *options,
                                                GError **error);

/* Writes the OriginatorInfo, if there is one, and the RecipientInfos, with the key management that belongs to
 * `cipher`. *version is the version that an EnvelopedData with these fields must have (6.1). */
MUST_USE bool cms_recipient_list_write(AsnWriter *out, const CmsRecipientList *recipients,
                                       const CmsOptions *options, const CmsCipher *cipher, const Secret *key,
                                       unsigned *version, GError **error);
/* The key scheme with which we would encrypt to this key, or NULL. */
const CmsKeyScheme *cms_recipient_list_scheme(const EVP_PKEY *key, const CmsOptions *options,
                                              const char *family);
