/* More checks on a single certificate, which chain validation and the keyring share. As in pki/cert/cert.h,
 * their error messages are predicates. Private to pki/. */
#pragma once

#include "pki/cert/cert.h"

/* Passes if the extended key usage is absent, or allows mail. For PKI_USE_STAMP, it must allow time-stamps
 * instead of mail. */
MUST_USE bool pki_cert_check_purpose(X509 *cert, PkiUse use, GError **error);
/* These fail with ERROR_WEAK. */
MUST_USE bool pki_cert_check_key_strength(X509 *cert, GError **error);
MUST_USE bool pki_cert_check_digest_strength(X509 *cert, GError **error);

/* Whether the extended key usage is there, and names one of these XKU_ purposes. */
bool pki_cert_states_purpose(X509 *cert, uint32_t purposes);
/* A callback for path validation. It accepts a critical qcStatements extension (RFC 3739 3.2.6), which the
 * Ukrainian root has. Those statements say what the issuer promises, and do not restrict what we do. */
int pki_cert_excuse_extensions(int passed, X509_STORE_CTX *context);
