/* Fetched CRLs and OCSP answers, and the thread that renews them. A caller waits for a fetch only if there is
 * no answer and the last try did not fail; all other fetches are the thread's. A shared store is asked before
 * a server is. Private to pki/revocation/. */
#pragma once

#include "pki/revocation/shared.h"

typedef struct PkiCache PkiCache;

/* `sharing` is borrowed, and may change until the first question. */
PkiCache *pki_cache_new(const PkiSharing *sharing);
void pki_cache_free(PkiCache *cache);

/* The error is set exactly if the result is PKI_STATUS_UNKNOWN. It is ERROR_SYSTEM if the store, which may
 * know, cannot be read. `evidence` is optional, and takes what the answer rests on. */
PkiStatus pki_cache_ask(PkiCache *cache, const PkiQuestion *question, PkiEvidence *evidence, GError **error);
void pki_cache_visit(PkiCache *cache, PkiDatumVisitor *visitor, void *data);
