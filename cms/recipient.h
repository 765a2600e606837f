/* RecipientInfos (RFC 5652 6.2): carrying the content key to those who may have it. */
#pragma once

#include "cms/cert_id.h"
#include "cms/object.h"
#include "cms/options.h"

typedef enum {
    CMS_RECIPIENT_OTHER, /* of a kind or version that we do not read */
    CMS_RECIPIENT_KTRI,
    CMS_RECIPIENT_KARI,
} CmsRecipientKind;

/* One encrypted key. A KeyAgreeRecipientInfo gives one for each of its keys. */
typedef struct {
    CmsRecipientKind kind;
    unsigned version;
    CmsCertId id;
    bool anonymous; /* `id` is empty, and any key may be tried */
    CmsAlgorithm algorithm;
    AsnBytes encrypted_key;

    CmsCertId originator_id; /* kari: either this, or the next two */
    CmsAlgorithm originator_algorithm;
    AsnBytes originator_key;
    AsnBytes ukm;
} CmsRecipient;

/* Reads the optional OriginatorInfo and the RecipientInfos. */
MUST_USE bool cms_recipients_read(AsnStream *in, CmsObject *object, GError **error);
/* For the readers of each kind; enforces the limit. */
MUST_USE bool cms_recipients_add(CmsObject *object, const CmsRecipient *recipient, GError **error);

/* Writes a RecipientInfo for each certificate; `options` names their profile. *plain tells whether all are of
 * version 0. */
MUST_USE bool cms_recipients_write(AsnWriter *out, const GPtrArray *certs, const CmsOptions *options,
                                   const CmsCipher *cipher, const Secret *key, bool *plain, GError **error);
/* How we would send to this key, or NULL. */
const CmsKeyScheme *cms_recipient_scheme(const EVP_PKEY *key, const CmsOptions *options, const char *family);

typedef struct {
    EVP_PKEY *key;
    X509 *cert;              /* if NULL, every recipient with this kind of key is tried */
    const GPtrArray *others; /* optional, of X509: where to look for an originator's certificate */
} CmsKeyHolder;

/* Recovers the content key. ERROR_NO_KEY if no recipient is the holder. A wrong RSA key succeeds, with a key
 * that then fails to decrypt; do not try another after that, as the outcome would tell valid padding from
 * invalid. */
MUST_USE bool cms_recipients_open(const CmsObject *object, const CmsKeyHolder *holder, size_t key_size,
                                  Secret *key, GError **error);
