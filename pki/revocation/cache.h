/* The cache of fetched CRLs and OCSP answers, with a thread that refreshes them in the background.
 *
 * A caller waits for a fetch only if the cache has no current answer and the last fetch did not fail. The
 * refresh thread does all other fetches. The cache looks in the store before it asks a server. Private to
 * pki/revocation/. */
#pragma once

#include "pki/revocation/batch.h"
#include "pki/revocation/stored_answers.h"

typedef struct PkiCache PkiCache;

/* `answer_store` is borrowed. Its contents may change until the first query. */
PkiCache *pki_cache_new(const PkiAnswerStore *answer_store);
void pki_cache_free(PkiCache *cache);

/* Sets *answer to a copy of the newest known answer, which may be empty or out of date. If there is a reason
 * why no better answer is known, it also sets *error, although it returns true:
 * - ERROR_NO_STATUS: the server failed.
 * - ERROR_SYSTEM: the fetch failed, and the store, which may have an answer, cannot be read either.
 * - ERROR_LIMIT: one of our own limits kept the server from answering.
 *
 * Returns false, and sets neither, if `wait_mode` is PKI_POSTPONE and it would have to wait for the
 * server. */
MUST_USE bool pki_cache_get(PkiCache *cache, const PkiQuery *query, PkiWaitMode wait_mode, PkiAnswer *answer,
                            GError **error);
/* Sets *answer to a copy of the newest answer in the store, or leaves it empty. It asks no server. Only one
 * thread may use the cache. */
void pki_cache_get_stored(PkiCache *cache, const PkiQuery *query, PkiAnswer *answer);
/* Makes the next pki_cache_get() fetch this complete CRL again, because `delta` is based on a newer one. */
void pki_cache_expire_crl(PkiCache *cache, const PkiQuery *query, const PkiVerifiedCrl *delta);
/* Fetches a new answer from the server. The answer is neither verified nor cached. */
GBytes *pki_cache_fetch_uncached(PkiCache *cache, const PkiQuery *query, GError **error);
void pki_cache_visit(PkiCache *cache, PkiRevocationVisitor *visitor, void *data);
