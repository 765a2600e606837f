/* Fetched CRLs and OCSP answers, and the thread that renews them. A caller waits for a fetch only if there is
 * no answer and the last try did not fail; all other fetches are the thread's. Private to pki/revocation/. */
#pragma once

#include "pki/revocation/revocation.h"
#include "pki/revocation/status.h"

typedef struct PkiCache PkiCache;

typedef struct {
    const char *url;
    bool ocsp; /* or else a distribution point */
    X509 *cert, *issuer;
    PkiEvidence *evidence; /* optional: takes what the answer rests on */
} PkiQuestion;

PkiCache *pki_cache_new(void);
void pki_cache_free(PkiCache *cache);

/* The error is set exactly if the result is PKI_STATUS_UNKNOWN. */
PkiStatus pki_cache_ask(PkiCache *cache, const PkiQuestion *question, GError **error);
void pki_cache_visit(PkiCache *cache, PkiDatumVisitor *visitor, void *data);
