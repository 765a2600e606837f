/* Validation data: a collection of CRLs and OCSP answers that shows whether a certificate was revoked at a
 * time in the past. Long-term CAdES signatures need this. A PkiValidationData is not thread-safe. */
#pragma once

#include "pki/revocation/crl.h"

typedef struct PkiValidationData PkiValidationData;

PkiValidationData *pki_validation_data_new(void);
void pki_validation_data_free(PkiValidationData *validation_data);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(PkiValidationData, pki_validation_data_free)

/* Each of these takes a reference. Nothing that is added is trusted before it is verified against an
 * issuer. */
void pki_validation_data_add_crl(PkiValidationData *validation_data, X509_CRL *crl);
void pki_validation_data_add_answer(PkiValidationData *validation_data, GBytes *basic_response);
/* Private to pki/revocation/. */
void pki_validation_data_add_verified_crl(PkiValidationData *validation_data, PkiVerifiedCrl *crl);

/* The CRL or the OCSP answer that shows that a certificate was good. One member is set. The validation data
 * owns it. */
typedef struct {
    X509_CRL *crl;
    GBytes *answer; /* a BasicOCSPResponse */
} PkiProof;

typedef struct {
    /* The Unix time for which the status is wanted. */
    int64_t at;
    /* If not 0, only data issued at least this many seconds after `at` can show a good status. */
    int64_t grace;
    /* Optional, of X509: for OCSP answers that do not include their signer's certificate. */
    const GPtrArray *responders;
} PkiValidationTime;

/* Checks that `cert` was good at `when`, and sets *proof. If any CRL or answer shows a revocation at or
 * before that time, the others do not matter. Fails with ERROR_REVOKED or ERROR_NO_STATUS. The message has no
 * subject ("was revoked by ..."), so the caller puts the certificate's name before it. */
MUST_USE bool pki_validation_data_check(const PkiValidationData *validation_data, X509 *cert, X509 *issuer,
                                        const PkiValidationTime *when, PkiProof *proof, GError **error);
