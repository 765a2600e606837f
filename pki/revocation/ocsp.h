/* OCSP requests and answers (RFC 6960), without a nonce, as RFC 5019 has them. Private to pki/revocation/. */
#pragma once

#include "pki/revocation/status.h"

GBytes *pki_ocsp_request(X509 *cert, X509 *issuer, GError **error);
/* Checks the signer and the CertID, and leaves the dates to the caller. The error is set exactly if the
 * result is PKI_STATUS_UNKNOWN. */
PkiStatus pki_ocsp_read(const GByteArray *answer, X509 *cert, X509 *issuer, PkiPeriod *period,
                        GError **error);
