/* The certificates, CRLs and OCSP answers that a signature carries for its own validation (4.13, 4.14). */
#pragma once

#include "cms/syntax/signer_info.h"
#include "pki/revocation/validation_data.h"

typedef struct {
    bool present;           /* both attributes are present */
    GPtrArray *certs;       /* of X509 */
    GArray *crls, *answers; /* of AsnBytes */
} CmsValues;

/* The object's arena owns the result. */
MUST_USE bool cms_values_read(const CmsObject *object, const CmsSignerInfo *info, CmsValues *values,
                              GError **error);
/* The values, and the CRLs of the SignedData itself. */
PkiValidationData *cms_values_validation_data(const CmsObject *object, const CmsValues *values);

/* Both attributes. `proofs` is of PkiProof. */
void cms_values_write(AsnWriter *out, const GPtrArray *chain, const GArray *proofs);
/* The encoding of a proof. */
GBytes *cms_values_proof_der(const PkiProof *proof);
