/* RecipientInfos (RFC 5652 6.2), as they were read. cms/recipient/recipient_write.h writes them, and
 * cms/recipient/recipient_open.h opens them.
 */
#pragma once

#include "cms/syntax/cert_id.h"
#include "cms/syntax/object.h"

typedef enum {
    CMS_RECIPIENT_OTHER, /* of a kind or version that we do not read */
    CMS_RECIPIENT_KTRI,
    CMS_RECIPIENT_KARI,
    CMS_RECIPIENT_KEKRI,
    CMS_RECIPIENT_PWRI,
} CmsRecipientKind;

/* One encrypted key. A KeyAgreeRecipientInfo gives one for each of its keys. */
typedef struct {
    CmsRecipientKind kind;
    const char *problem; /* why it is CMS_RECIPIENT_OTHER */
    unsigned version;
    CmsCertId id;   /* kekri: the key identifier alone */
    bool anonymous; /* `id` is empty, and any key may be tried */
    CmsAlgorithm algorithm;
    AsnBytes encrypted_key;

    CmsCertId originator_id; /* kari: either this, or the next two */
    CmsAlgorithm originator_algorithm;
    AsnBytes originator_key;
    AsnBytes ukm;

    CmsAlgorithm derivation; /* pwri */
} CmsRecipient;

/* Reads the optional OriginatorInfo and the RecipientInfos. */
MUST_USE bool cms_recipients_read(AsnStream *in, CmsObject *object, GError **error);
/* For the readers of each kind; enforces the limit. */
MUST_USE bool cms_recipients_add(CmsObject *object, const CmsRecipient *recipient, GError **error);
/* Reads the version field, which must be `version`. */
MUST_USE bool cms_recipient_read_version(AsnReader *in, CmsRecipient *recipient, unsigned version,
                                         GError **error);
