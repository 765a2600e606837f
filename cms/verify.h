/* Verifying a SignedData (RFC 5652 5.6). */
#pragma once

#include "cms/cades/cades.h"
#include "cms/syntax/signer_info.h"

typedef struct {
    const PkiTrust *trust;  /* NULL checks the signatures alone */
    const GPtrArray *certs; /* optional, of X509: in addition to those in the object */
    int64_t at;
    bool allow_weak;
    const char *address;    /* the address that the certificates must be for; see PkiCheck */
    bool countersignatures; /* verify them too */
    CmsCadesDemand cades;
    bool is_token; /* the object is a time-stamp token; time-stamps inside it are ignored */
    /* The content is not known, so only the signature on the signed attributes is checked. That shows who has
     * signed, but not what. */
    bool only_attributes;
} CmsVerifyOptions;

typedef struct {
    const CmsSignerInfo *info;
    X509 *cert;         /* borrowed from the object or the options; NULL if it was not found */
    const char *remark; /* a deviation from the standard that was accepted, or NULL */
    /* NULL if the signature is good. With ERROR_UNTRUSTED, ERROR_WEAK, ERROR_REVOKED and ERROR_NO_STATUS, the
     * signature still matches the content. */
    GError *error;
    GPtrArray *countersignatures; /* of CmsSignerResult, if the options ask for them; else empty */
    CmsCadesReport cades;
    bool only_chain_fails; /* the error is about the chain or its current status; all other checks passed */
} CmsSignerResult;

/* Returns one CmsSignerResult for each SignerInfo; there is at least one. A bad signature is an error in its
 * result. The call itself fails only if it can give no results, as when there are no signers or the work
 * budget is exceeded. */
GPtrArray *cms_verify(const CmsObject *object, const Blob *content, const CmsVerifyOptions *options,
                      GError **error);

/* Whether the profile of one of the signers requires that every signature is good. */
bool cms_verify_demands_all(const GPtrArray *results);
/* Every signer must have at least one good signature (5.1). The same applies to those who countersigned a
 * good signature. */
MUST_USE bool cms_verify_all_signers(const GPtrArray *results, GError **error);
