/* Sends OCSP requests and verifies the answers (RFC 6960). Requests have no nonce, as in RFC 5019. Private to
 * pki/revocation/. */
#pragma once

#include "pki/revocation/status.h"

#include <stdatomic.h>

/* Asks a responder, and returns its BasicOCSPResponse without verifying it. After a failure, *reached is true
 * if the responder refused the request, and false if it is down or overloaded. */
GBytes *pki_ocsp_fetch(const char *url, X509 *cert, X509 *issuer, long seconds, const atomic_bool *cancelled,
                       bool *reached, GError **error);

typedef struct {
    X509 *cert, *issuer;
    const GPtrArray *responders; /* optional, of X509: signers to try besides those in the answer */
    bool archived; /* check the responder's certificate at the answer's producedAt time, instead of now */
} PkiOcspCheck;

/* What the answer says about the certificate. It verifies the signer and the CertID. The caller must check
 * the dates. */
MUST_USE bool pki_ocsp_statement(GBytes *basic_response, const PkiOcspCheck *check, PkiStatement *statement,
                                 GError **error);
