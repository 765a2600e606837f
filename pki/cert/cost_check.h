/* Certificates and keys that a sender chose. What they would cost is looked at before OpenSSL works on them,
 * and counts against the thread's budget (base/budget.h). */
#pragma once

#include "asn/asn.h"
#include "pki/cert/cert.h"

/* ERROR_LIMIT if it costs too much, and ERROR_MALFORMED if it does not parse. It may come from
 * pki/cert/cache.h, and counts the same. */
X509 *pki_cost_checked_cert(AsnBytes der, GError **error);
/* Before a SubjectPublicKeyInfo is decoded. */
MUST_USE bool pki_cost_check_key_info(AsnBytes der, GError **error);
/* Before a BasicOCSPResponse is decoded, with the certificates that it carries. */
MUST_USE bool pki_cost_check_answer(AsnBytes der, GError **error);
/* RSA, DSA and Diffie-Hellman, whose keys have no fixed size. */
bool pki_cost_is_modular(const EVP_PKEY *key);
