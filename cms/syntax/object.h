/* A CMS object of any content type, parsed. Only the structures around the content are in memory. */
#pragma once

#include "asn/stream.h"
#include "base/limits.h"
#include "cms/algorithm/identifier.h"
#include "cms/profile/content_type.h"
#include "cms/syntax/attribute.h"

/* The arena owns every member. Arrays are never NULL; what a type does not have is empty. */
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
/* Reads a ContentInfo in BER, or the structure inside one alone, as direct nesting leaves it. A type that we
 * cannot open is ERROR_UNSUPPORTED. */
CmsObject *cms_object_read(Blob *ber, const Limits *limits, GError **error);
void cms_object_free(CmsObject *object);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(CmsObject, cms_object_free)

/* A ContentInfo and the SEQUENCE inside it, open after the version. */
void cms_object_open(AsnWriter *out, const char *type_oid, unsigned version);
Blob *cms_object_close(AsnWriter *out, GError **error);
