/* CRLs and OCSP answers, asked about a moment in the past. One thread uses one PkiEvidence. */
#pragma once

#include "pki/cert/cert.h"

typedef struct PkiEvidence PkiEvidence;

PkiEvidence *pki_evidence_new(void);
void pki_evidence_free(PkiEvidence *evidence);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(PkiEvidence, pki_evidence_free)

/* Each takes a reference. Nothing is believed before it has been checked against an issuer. */
void pki_evidence_add_crl(PkiEvidence *evidence, X509_CRL *crl);
void pki_evidence_add_answer(PkiEvidence *evidence, GBytes *basic_response);
/* For the rest of pki/revocation/. */
struct PkiVerifiedCrl;
void pki_evidence_add_list(PkiEvidence *evidence, struct PkiVerifiedCrl *list);

/* What shows that one certificate was good: one of the two, owned by the evidence. */
typedef struct {
    X509_CRL *crl;
    GBytes *answer; /* a BasicOCSPResponse */
} PkiProof;

typedef struct {
    int64_t at;
    int64_t grace; /* if not 0, only what was issued this long after `at` shows that it was good */
    const GPtrArray *responders; /* optional, of X509: for answers that do not carry their signer */
} PkiMoment;

/* Any statement of a revocation up to the moment outweighs all others. Fails with ERROR_REVOKED or
 * ERROR_NO_STATUS, and a predicate. */
MUST_USE bool pki_evidence_check(const PkiEvidence *evidence, X509 *cert, X509 *issuer,
                                 const PkiMoment *moment, PkiProof *proof, GError **error);
