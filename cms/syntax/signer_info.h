/* SignerInfo (RFC 5652 5.3), with its countersignatures (11.4). */
#pragma once

#include "cms/syntax/cert_id.h"
#include "cms/syntax/object.h"

typedef struct {
    AsnBytes der;
    unsigned version;
    unsigned depth;  /* in the ASN.1 of the object */
    bool unreadable; /* of a version that we do not know; what follows is then empty */
    AsnBytes head;   /* the fields before the unsigned attributes */
    CmsCertId id;
    CmsAlgorithm digest, algorithm;
    CmsAttributes signed_attributes, unsigned_attributes;
    AsnBytes signature;
    GArray *countersignatures; /* of CmsSignerInfo; never NULL */
    bool amended;              /* `der` lacks some of the unsigned attributes */
} CmsSignerInfo;

/* Appends the next SignerInfo to `signers`. It and its countersigners count toward the object's limit. */
MUST_USE bool cms_signer_info_read(AsnReader *in, CmsObject *object, GArray *signers, GError **error);
/* Adds an unsigned attribute, `beside` those of its type or in their place. */
void cms_signer_info_amend(CmsSignerInfo *info, const CmsAttribute *attribute, bool beside);
/* As it was read, but with the unsigned attributes and countersignatures that it has now. */
void cms_signer_info_write(AsnWriter *out, const CmsSignerInfo *info);
