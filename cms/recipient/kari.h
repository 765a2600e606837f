/* KeyAgreeRecipientInfo (RFC 5652 6.2.2), with all three forms of originator. */
#pragma once

#include "cms/profile/profile.h"
#include "cms/recipient/recipient.h"

MUST_USE bool cms_kari_read(AsnReader *in, CmsObject *object, GError **error);
/* With `own_cert`, job->private_key is that certificate's key. Otherwise an ephemeral key is made. Fills in
 * the job's ukm. */
MUST_USE bool cms_kari_write(AsnWriter *out, const CmsKeyScheme *scheme, CmsKeyJob *job, X509 *own_cert,
                             unsigned variants, const Secret *key, GError **error);
/* Whether its originator is named by a certificate that is neither in the object nor among `others`. */
bool cms_kari_originator_is_missing(const CmsObject *object, const CmsRecipient *recipient,
                                    const GPtrArray *others);
/* The originator's public key, borrowed. `others` (of X509) may be NULL. */
EVP_PKEY *cms_kari_originator(const CmsObject *object, const CmsRecipient *recipient,
                              const CmsKeyScheme *scheme, EVP_PKEY *own, const GPtrArray *others,
                              GError **error);
