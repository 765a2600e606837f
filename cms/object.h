/* A CMS object of any content type, parsed. Only the structures around the content are in memory. */
#pragma once

#include "asn/stream.h"
#include "base/limits.h"
#include "cms/algorithm.h"
#include "cms/attribute.h"
#include "cms/type.h"

/* The arena owns every member. Arrays are never NULL; what a type does not have is empty. */
typedef struct {
    AsnArena *arena;
    Limits limits;
    CmsType type;
    const char *type_oid;
    unsigned version;

    const char *content_type;
    Blob *content; /* encrypted, where the type encrypts; NULL if detached */

    GPtrArray *certs;         /* of X509: those of cert_choices that are X.509 certificates */
    GArray *cert_choices;     /* of AsnBytes */
    GArray *revocation_infos; /* of AsnBytes */
    GArray *digests;          /* of CmsAlgorithm */
    GArray *signers;          /* of CmsSignerInfo */

    GArray *recipients; /* of CmsRecipient */
    CmsAlgorithm cipher;
    CmsAttributes authenticated, unprotected;
    AsnBytes mac;
} CmsObject;

CmsObject *cms_object_new(CmsType type, const Limits *limits);
/* Reads a ContentInfo in BER. A type that we cannot open is ERROR_UNSUPPORTED. */
CmsObject *cms_object_read(Blob *ber, const Limits *limits, GError **error);
void cms_object_free(CmsObject *object);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(CmsObject, cms_object_free)

/* A ContentInfo and the SEQUENCE inside it, open after the version. */
void cms_object_open(AsnWriter *out, const char *type_oid, unsigned version);
Blob *cms_object_close(AsnWriter *out, GError **error);
