/* KEKRecipientInfo (RFC 5652 6.2.3). */
#pragma once

#include "cms/profile/profile.h"
#include "cms/recipient/recipient.h"

/* A pre-shared key. */
typedef struct {
    Secret key;
    AsnBytes id; /* when decrypting: if absent, every KEKRecipientInfo is tried */
} CmsSharedKey;

MUST_USE bool cms_kekri_read(AsnReader *in, CmsObject *object, GError **error);
MUST_USE bool cms_kekri_write(AsnWriter *out, const CmsProfile *profile, const CmsSharedKey *shared,
                              const Secret *key, AsnArena *arena, GError **error);
MUST_USE bool cms_kekri_open(const CmsRecipient *kekri, const CmsSharedKey *shared, Secret *key,
                             GError **error);
