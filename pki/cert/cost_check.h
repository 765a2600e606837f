/* Limits the work that an untrusted certificate or key can cause. The cost is checked before OpenSSL works on
 * it, and counts against the thread's budget (base/budget.h). */
#pragma once

#include "asn/asn.h"
#include "pki/cert/cert.h"

/* Parses a certificate. ERROR_LIMIT if it costs too much, and ERROR_MALFORMED if it does not parse. A
 * certificate that comes from pki/cert/cache.h counts against the budget like any other. */
X509 *pki_cost_checked_cert(AsnBytes der, GError **error);
/* Call this before decoding a SubjectPublicKeyInfo. */
MUST_USE bool pki_cost_check_key_info(AsnBytes der, GError **error);
/* Call this before decoding a BasicOCSPResponse. It also checks the certificates inside. */
MUST_USE bool pki_cost_check_answer(AsnBytes der, GError **error);
/* RSA, DSA and Diffie-Hellman, whose keys have no fixed size. */
bool pki_cost_is_modular(const EVP_PKEY *key);
