/* Verifying a SignedData (RFC 5652 5.6). */
#pragma once

#include "cms/cades/cades.h"
#include "cms/syntax/signer_info.h"

typedef struct {
    const PkiTrust *trust;  /* NULL checks the signatures alone */
    const GPtrArray *certs; /* optional, of X509: beside those in the object */
    int64_t at;
    bool allow_weak;
    const char *address;    /* for whom the signers are to stand; see PkiCheck */
    bool countersignatures; /* verify them too */
    CmsCadesDemand cades;
    bool is_token; /* of a time-stamp, in which further time-stamps count for nothing */
} CmsVerifyOptions;

typedef struct {
    const CmsSignerInfo *info;
    X509 *cert;         /* borrowed from the object or the options; NULL if it was not found */
    const char *remark; /* a departure from the standard that was tolerated, or NULL */
    /* NULL if the signature is good. With ERROR_UNTRUSTED, ERROR_WEAK, ERROR_REVOKED and ERROR_NO_STATUS it
     * does match. */
    GError *error;
    GPtrArray *countersignatures; /* of CmsSignerResult, if the options ask for them; else empty */
    CmsCadesReport cades;
    bool only_chain_fails; /* the error is about the chain or its status today, and all else holds */
} CmsSignerResult;

/* One CmsSignerResult for each SignerInfo, of which there is at least one. Fails only if nothing can be said
 * of any. */
GPtrArray *cms_verify(const CmsObject *object, const Blob *content, const CmsVerifyOptions *options,
                      GError **error);

/* Whether a signer's profile lets no bad signature stand beside a good one. */
bool cms_verify_demands_all(const GPtrArray *results);
/* Every signer must have one good signature (5.1), and so must every countersigner of a good one. */
MUST_USE bool cms_verify_all_signers(const GPtrArray *results, GError **error);
