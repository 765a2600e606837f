/* Spares path validation the signatures of a chain whose very bytes have passed before. Nothing else is
 * remembered: the path, its anchor, dates, constraints and status are found anew each time. Private to pki/.
 */
#pragma once

#include "base/lru.h"
#include "pki/cert/cert.h"

Lru *pki_chain_cache_new(void);
/* X509_verify_cert(), for a context with a set time and a callback that excuses no bad signature. */
MUST_USE bool pki_chain_cache_verify(Lru *cache, X509_STORE_CTX *context);
