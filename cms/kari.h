/* KeyAgreeRecipientInfo (RFC 5652 6.2.2). We send an ephemeral key, and read all three originator forms. */
#pragma once

#include "cms/recipient.h"

MUST_USE bool cms_kari_read(AsnReader *in, CmsObject *object, GError **error);
/* Fills in the job's originator and ukm. */
MUST_USE bool cms_kari_write(AsnWriter *out, const CmsKeyScheme *scheme, CmsKeyJob *job, bool by_key,
                             const Secret *key, GError **error);
/* The originator's public key, borrowed. */
EVP_PKEY *cms_kari_originator(const CmsObject *object, const CmsRecipient *recipient,
                              const CmsKeyHolder *holder, GError **error);
