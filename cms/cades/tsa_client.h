/* The HTTP client for a time-stamp authority (TSA; RFC 3161 2.4.1, 3.4). */
#pragma once

#include "cms/cades/stamp_token.h"

/* The digest for requests to the authority, if the signer uses the digest `own`. */
const CmsDigest *cms_tsa_digest(const CmsCadesOptions *options, const CmsDigest *own, GError **error);

/* Gets a token for `subject`, checks its imprint, nonce, time and chain, and writes it as an attribute.
 * `certs` may complete the authority's chain. */
MUST_USE bool cms_tsa_stamp(AsnWriter *out, const char *attribute, CmsDigested *subject, const CmsDigest *own,
                            const CmsCadesOptions *options, const GPtrArray *certs, int64_t *stamped_at,
                            GError **error);

/* Appends to `proofs` (of PkiProof) the OCSP answers for the chain of the authority that stamped `info` at
 * past->moment.at, if any are available. `certs` may complete that chain. */
void cms_tsa_add_answers(GArray *proofs, const CmsObject *object, const CmsSignerInfo *info,
                         const GPtrArray *certs, const PkiPast *past, const CmsCadesOptions *options);
