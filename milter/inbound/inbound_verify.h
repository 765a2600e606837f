/* Verifies the signatures of a layer of inbound mail, and gives each signature a result with a verdict. */
#pragma once

#include "cms/syntax/signer_info.h"
#include "milter/gateway/plan.h"
#include "smime/layer.h"

/* The result for one signer, or for a layer that could not be read. */
typedef struct {
    MilterVerdict verdict;
    MilterCause cause; /* none for a pass */
    char *reason;
    char *part;            /* the IMAP section of the signature; may be NULL */
    char *identifier;      /* may be NULL */
    char *serial, *issuer; /* may be NULL */
    const CmsProfile *profile;
    const char *remark; /* for the log; may be NULL */
    CmsCadesLevel cades;
    int64_t proven_at; /* by a trusted time-stamp; 0 if there is none */
    /* For learning; borrowed, and set at least for a pass. */
    const CmsObject *object;
    const CmsSignerInfo *signer_info;
    X509 *cert;
    bool lacks_only_chain; /* the signature is good, but its certificate is not trusted by its chain */
} MilterSignatureResult;

/* An empty array that owns its MilterSignatureResults. */
GPtrArray *milter_signature_results_new(void);
MilterSignatureResult *milter_signature_results_add(GPtrArray *signatures, MilterVerdict verdict,
                                                    MilterReason reason, const char *part);

/* Verifies a signed layer, and adds a result for each signer. Fails only with ERROR_SYSTEM. */
MUST_USE bool milter_inbound_verify(const MilterPlan *plan, const CmsObject *object, const Blob *content,
                                    const char *part, GPtrArray *signatures, GError **error);
/* The result that decides a layer's verdict: a pass if there is one. NULL if there are no results. */
const MilterSignatureResult *milter_signature_results_best(const GPtrArray *signatures);
