/* References to the certificates, CRLs and OCSP answers that validate a signature (4.11, 4.12). */
#pragma once

#include "cms/cades/hash.h"
#include "cms/cades/validation_values.h"
#include "cms/profile/cades_level.h"

/* Writes both attributes. `proofs` has an entry for each certificate of `chain`, except that the last
 * certificate needs none. */
MUST_USE bool cms_references_write(AsnWriter *out, const GPtrArray *chain, const PkiProof *proofs,
                                   const CmsDigest *digest, AsnArena *arena, GError **error);

/* Fails if a reference does not match what it refers to. *level is the level that the signature has if it is
 * time-stamped: T without references, X Long if each reference has its value, and otherwise C. `others` (of
 * X509) are the other available certificates. */
MUST_USE bool cms_references_check(const CmsObject *object, const CmsSignerInfo *info,
                                   const CmsValues *values, const GPtrArray *others, CmsCadesLevel *level,
                                   GError **error);
