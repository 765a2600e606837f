/* A parsed CMS object of any content type, with its signers and recipients. Only the structures around the
 * content are in memory. cms/read.h parses one. */
#pragma once

#include "asn/stream.h"
#include "base/limits.h"
#include "cms/algorithm/identifier.h"
#include "cms/profile/content_type.h"
#include "cms/syntax/attribute.h"
#include "cms/syntax/cert_id.h"

/* RFC 5652 5.3. */
typedef struct {
    AsnBytes der;
    unsigned version;
    unsigned depth;  /* in the ASN.1 of the object */
    bool unreadable; /* its version is unknown to us; the members below are then empty */
    AsnBytes head;   /* the fields before the unsigned attributes */
    CmsCertId id;
    CmsAlgorithm digest, algorithm;
    CmsAttributes signed_attributes, unsigned_attributes;
    AsnBytes signature;
    GArray *countersignatures; /* of CmsSignerInfo; never NULL */
    bool amended;              /* `der` does not have all of the current unsigned attributes */
} CmsSignerInfo;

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

    CmsCertId originator_id; /* kari: either this or the next two members are set */
    CmsAlgorithm originator_algorithm;
    AsnBytes originator_key;
    AsnBytes ukm;

    CmsAlgorithm derivation; /* pwri */
} CmsRecipient;

/* The arena owns every member. Arrays are never NULL. Members that the content type does not have are
 * empty. */
typedef struct {
    AsnArena *arena;
    Limits limits;
    CmsType type;
    const char *type_oid;
    unsigned version;
    Blob *body; /* of an object that was read: all that is inside the ContentInfo */

    const char *content_type;
    Blob *content; /* encrypted or compressed, where the type does that; NULL if detached */

    GPtrArray *certs;         /* of X509: those of cert_choices that are X.509 certificates */
    GArray *cert_choices;     /* of AsnBytes */
    GArray *revocation_infos; /* of AsnBytes */
    GArray *digests;          /* of CmsAlgorithm */
    GArray *signers;          /* of CmsSignerInfo */
    unsigned signature_count; /* with countersignatures */

    GArray *recipients; /* of CmsRecipient */
    CmsAlgorithm cipher, mac_algorithm;
    CmsAttributes authenticated, unprotected;
    AsnBytes mac; /* for DigestedData, the digest */
} CmsObject;

CmsObject *cms_object_new(CmsType type, const Limits *limits);
void cms_object_free(CmsObject *object);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(CmsObject, cms_object_free)

/* Starts a ContentInfo and the SEQUENCE inside it, and writes the version. */
void cms_object_open(AsnWriter *out, const char *type_oid, unsigned version);
Blob *cms_object_close(AsnWriter *out, GError **error);
