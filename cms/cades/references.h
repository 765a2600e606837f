/* References to the certificates, CRLs and OCSP answers that validate a signature (4.11, 4.12). */
#pragma once

#include "cms/cades/hash.h"
#include "cms/cades/validation_values.h"
#include "cms/profile/cades_level.h"

/* Both attributes. `proofs` go with the certificates of `chain`, of which the last needs none. */
MUST_USE bool cms_references_write(AsnWriter *out, const GPtrArray *chain, const PkiProof *proofs,
                                   const CmsDigest *digest, AsnArena *arena, GError **error);

/* Fails if a reference contradicts what it names. *level is what a time-stamp would make of the signature: T
 * without references, X Long if each has its value, else C. `others` (of X509) are certificates at hand. */
MUST_USE bool cms_references_check(const CmsObject *object, const CmsSignerInfo *info,
                                   const CmsValues *values, const GPtrArray *others, CmsCadesLevel *level,
                                   GError **error);
