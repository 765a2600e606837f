/* Recovers a content key with what one party holds. */
#pragma once

#include "cms/recipient/kekri.h"
#include "pki/cert/private_key.h"

/* One of `key`, `shared` and `password` is set. */
typedef struct {
    const PkiPrivateKey *key;
    X509 *cert;              /* the key's; if NULL, every recipient with this kind of key is tried */
    const GPtrArray *others; /* optional, of X509: where to look for an originator's certificate */
    const CmsSharedKey *shared;
    AsnBytes password;
} CmsRecipientKeys;

/* The size of key that the content's algorithm takes. */
typedef struct {
    size_t size;
    const char *hmac_digest; /* if set, a key of any size will do, and `size` is the digest's block size */
} CmsKeySize;

/* ERROR_NO_KEY if no recipient is the holder. A wrong RSA key succeeds, with a key that then fails to
 * decrypt; do not try another after that, as the outcome would tell valid padding from invalid. Do not try
 * another after ERROR_SYSTEM either: the key cannot be used at the moment, and it may be the right one. */
MUST_USE bool cms_recipient_open(const CmsObject *object, const CmsRecipientKeys *own_keys, CmsKeySize size,
                                 Secret *key, GError **error);
/* Whether more RecipientInfos name the holder than cms_recipient_open() tries. That alone is no fault: a
 * sender may repeat a domain's certificate for each of its addresses. */
bool cms_recipient_exceeds_tries(const CmsObject *object, const CmsRecipientKeys *own_keys);
