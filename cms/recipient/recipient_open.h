/* Recovers the content key with one recipient's private key, pre-shared key or password. */
#pragma once

#include "cms/recipient/kekri.h"
#include "pki/cert/private_key.h"

/* One of `key`, `shared` and `password` is set. */
typedef struct {
    const PkiPrivateKey *key;
    /* The key's certificate; if NULL, every recipient with this kind of key is tried. */
    X509 *cert;
    const GPtrArray *others; /* optional, of X509: where to look for an originator's certificate */
    const CmsSharedKey *shared;
    AsnBytes password;
} CmsRecipientKeys;

/* The size of key that the content's algorithm takes. */
typedef struct {
    size_t size;
    /* If set, a key of any size is accepted, and `size` is the digest's block size. */
    const char *hmac_digest;
} CmsKeySize;

/* ERROR_NO_KEY if no RecipientInfo is for `own_keys`. With a wrong RSA key the call succeeds, but the content
 * key then fails to decrypt. Do not try another key after that, because the result would reveal whether the
 * padding was valid. Do not try another key after ERROR_SYSTEM either: this key cannot be used at the moment,
 * and it may be the right one. */
MUST_USE bool cms_recipient_open(const CmsObject *object, const CmsRecipientKeys *own_keys, CmsKeySize size,
                                 Secret *key, GError **error);
/* Whether more RecipientInfos match `own_keys` than cms_recipient_open() tries. That alone is not an error: a
 * sender may repeat a domain's certificate for each of its addresses. */
bool cms_recipient_exceeds_tries(const CmsObject *object, const CmsRecipientKeys *own_keys);
