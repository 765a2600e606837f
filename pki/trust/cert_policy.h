/* Checks certificate policies along a chain (RFC 5280 6.1). We accept any policy and require none, so a chain
 * fails only because of what its own CAs require. Private to pki/. */
#pragma once

#include "pki/cert/cert.h"

/* For a chain whose signatures are valid up to an anchor. Fails with ERROR_UNTRUSTED and a predicate. */
MUST_USE bool pki_cert_policy_check(STACK_OF(X509) *chain, GError **error);
