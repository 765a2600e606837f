/* SignerInfo (RFC 5652 5.3). */
#pragma once

#include "cms/algorithm.h"
#include "cms/attribute.h"
#include "cms/cert_id.h"

typedef struct {
    AsnBytes der;
    unsigned version;
    CmsCertId id;
    CmsAlgorithm digest, algorithm;
    CmsAttributes signed_attributes, unsigned_attributes;
    AsnBytes signature;
} CmsSignerInfo;

MUST_USE bool cms_signer_info_read(AsnReader *in, CmsSignerInfo *out, GError **error);
