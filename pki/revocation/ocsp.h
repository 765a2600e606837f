/* OCSP requests and answers (RFC 6960), without a nonce, as RFC 5019 has them. Private to pki/revocation/. */
#pragma once

#include "pki/revocation/status.h"

#include <stdatomic.h>

/* Asks a responder, and gives its BasicOCSPResponse, which is not yet checked. *reached tells a responder
 * that refuses from one that is down or overloaded. */
GBytes *pki_ocsp_fetch(const char *url, X509 *cert, X509 *issuer, long seconds, const atomic_bool *cancelled,
                       bool *reached, GError **error);

typedef struct {
    X509 *cert, *issuer;
    const GPtrArray *responders; /* optional, of X509: beside those in the answer */
    bool archived;               /* the responder's certificate must have been current then, not now */
} PkiOcspCheck;

/* Checks the signer and the CertID, and leaves the dates to the caller. */
MUST_USE bool pki_ocsp_statement(GBytes *basic_response, const PkiOcspCheck *check, PkiStatement *statement,
                                 GError **error);
