/* What the signatures of a message are worth, and the Authentication-Results field that says so (RFC 7281).
 */
#pragma once

#include "cms/signer_info.h"
#include "milter/gateway/plan.h"
#include "smime/layer.h"

/* One signer, or a layer that could not be read. */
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
} MilterSignatureResult;

/* An empty array that owns its findings. */
GPtrArray *milter_signature_results_new(void);
MilterSignatureResult *milter_signature_results_add(GPtrArray *signatures, MilterVerdict verdict,
                                                    MilterReason reason, const char *part);

/* Verifies a signed layer, and adds a finding for each signer. Fails only with ERROR_SYSTEM. */
MUST_USE bool milter_inbound_verify(const MilterPlan *plan, const CmsObject *object, const Blob *content,
                                    const char *part, GPtrArray *signatures, GError **error);
/* The finding that speaks for one layer: a pass if it has one. NULL if there are none. */
const MilterSignatureResult *milter_signature_results_best(const GPtrArray *signatures);
