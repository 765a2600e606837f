/* The checks on a single certificate that chains and the keyring share, beside those of pki/cert/cert.h. They
 * fail with a predicate too. Private to pki/. */
#pragma once

#include "pki/cert/cert.h"

/* The extended key usage is absent, or admits mail; for PKI_USE_STAMP, time-stamps. */
MUST_USE bool pki_cert_check_purpose(X509 *cert, PkiUse use, GError **error);
/* These fail with ERROR_WEAK. */
MUST_USE bool pki_cert_check_key_strength(X509 *cert, GError **error);
MUST_USE bool pki_cert_check_digest_strength(X509 *cert, GError **error);

/* Whether the extended key usage is there, and names one of these XKU_ purposes. */
bool pki_cert_states_purpose(X509 *cert, uint32_t purposes);
/* A callback for path validation. It admits a critical qcStatements (RFC 3739 3.2.6), as the Ukrainian root
 * has it: those statements say what the issuer promises, and restrict nothing that we do. */
int pki_cert_excuse_extensions(int passed, X509_STORE_CTX *context);
