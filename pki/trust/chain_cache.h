/* Skips the signature checks for a chain whose exact bytes have passed before. Nothing else is cached: the
 * path, its anchor, dates, constraints and revocation status are checked each time. Private to pki/. */
#pragma once

#include "base/lru.h"
#include "pki/cert/cert.h"

Lru *pki_chain_cache_new(void);
/* Like X509_verify_cert(). The context must have a time set, and its callback must never accept a bad
 * signature. */
MUST_USE bool pki_chain_cache_verify(Lru *cache, X509_STORE_CTX *context);
