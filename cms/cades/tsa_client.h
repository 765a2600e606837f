/* Asking a time-stamp authority over HTTP (RFC 3161 2.4.1, 3.4). */
#pragma once

#include "cms/cades/stamp_token.h"

/* The digest in which the authority is asked, for a signer who uses `own`. */
const CmsDigest *cms_tsa_digest(const CmsCadesOptions *options, const CmsDigest *own, GError **error);

/* Writes an attribute with a token over `subject`, once its imprint, nonce, time and chain have been checked.
 * `certs` may complete that chain. */
MUST_USE bool cms_tsa_stamp(AsnWriter *out, const char *attribute, CmsDigested *subject, const CmsDigest *own,
                            const CmsCadesOptions *options, const GPtrArray *certs, int64_t *stamped_at,
                            GError **error);

/* Appends to `proofs` (of PkiProof) the OCSP answers for the chain of the authority that stamped `info` at
 * past->moment.at, if there are any to be had. `certs` may complete that chain. */
void cms_tsa_add_answers(GArray *proofs, const CmsObject *object, const CmsSignerInfo *info,
                         const GPtrArray *certs, const PkiPast *past, const CmsCadesOptions *options);
