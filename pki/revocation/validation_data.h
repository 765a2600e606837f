/* CRLs and OCSP answers, asked about a moment in the past. One thread uses one PkiValidationData. */
#pragma once

#include "pki/revocation/crl.h"

typedef struct PkiValidationData PkiValidationData;

PkiValidationData *pki_validation_data_new(void);
void pki_validation_data_free(PkiValidationData *validation_data);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(PkiValidationData, pki_validation_data_free)

/* Each takes a reference. Nothing is believed before it has been checked against an issuer. */
void pki_validation_data_add_crl(PkiValidationData *validation_data, X509_CRL *crl);
void pki_validation_data_add_answer(PkiValidationData *validation_data, GBytes *basic_response);
/* For the rest of pki/revocation/. */
void pki_validation_data_add_verified_crl(PkiValidationData *validation_data, PkiVerifiedCrl *crl);

/* What shows that one certificate was good: one of the two, owned by the evidence. */
typedef struct {
    X509_CRL *crl;
    GBytes *answer; /* a BasicOCSPResponse */
} PkiProof;

typedef struct {
    int64_t at;
    int64_t grace; /* if not 0, only what was issued this long after `at` shows that it was good */
    const GPtrArray *responders; /* optional, of X509: for answers that do not carry their signer */
} PkiValidationTime;

/* Any statement of a revocation up to the moment outweighs all others. Fails with ERROR_REVOKED or
 * ERROR_NO_STATUS, and a predicate. */
MUST_USE bool pki_validation_data_check(const PkiValidationData *validation_data, X509 *cert, X509 *issuer,
                                        const PkiValidationTime *when, PkiProof *proof, GError **error);
