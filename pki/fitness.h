/* The checks on a single certificate that chains and the keyring share, beside those of pki/cert.h. They fail
 * with a predicate too. Private to pki/. */
#pragma once

#include "pki/cert.h"

/* The extended key usage is absent, or admits mail. */
MUST_USE bool pki_cert_check_mail(X509 *cert, GError **error);
/* These fail with ERROR_WEAK. */
MUST_USE bool pki_cert_check_key_strength(X509 *cert, GError **error);
MUST_USE bool pki_cert_check_digest_strength(X509 *cert, GError **error);
