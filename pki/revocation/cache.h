/* Fetched CRLs and OCSP answers, and the thread that renews them. A caller waits for a fetch only if there is
 * no answer and the last try did not fail; all other fetches are the thread's. The store is asked before
 * a server is. Private to pki/revocation/. */
#pragma once

#include "pki/revocation/batch.h"
#include "pki/revocation/stored_answers.h"

typedef struct PkiCache PkiCache;

/* `answer_store` is borrowed, and may change until the first question. */
PkiCache *pki_cache_new(const PkiAnswerStore *answer_store);
void pki_cache_free(PkiCache *cache);

/* Gives a copy of the last answer, which may be empty or out of date, and in *trouble why there is no better
 * one. That is ERROR_NO_STATUS if the server is to blame, ERROR_SYSTEM if the store, which may know, cannot
 * be read either, and ERROR_LIMIT if the server could not be given its chance.
 *
 * Returns false, and gives neither, if under PKI_POSTPONE it would have to wait for the server. */
MUST_USE bool pki_cache_get(PkiCache *cache, const PkiQuery *query, PkiWaitMode wait_mode, PkiAnswer *answer,
                            GError **error);
/* Has the CRL fetched again by the next to ask, as `delta` builds on a later one. */
void pki_cache_expire_crl(PkiCache *cache, const PkiQuery *query, const PkiVerifiedCrl *delta);
/* What the server says now, unchecked and not kept. */
GBytes *pki_cache_fetch_uncached(PkiCache *cache, const PkiQuery *query, GError **error);
void pki_cache_visit(PkiCache *cache, PkiRevocationVisitor *visitor, void *data);
