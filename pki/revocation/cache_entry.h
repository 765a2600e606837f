/* One entry of the cache, and the rules for it: which answer it keeps, when that answer expires, and when it
 * is refreshed. Nothing here fetches or waits. The caller holds the cache's lock. Private to pki/revocation/.
 */
#pragma once

#include "pki/revocation/server_queue.h"
#include "pki/revocation/stored_answers.h"

enum {
    PKI_CACHE_MAX_AGE = 8 * 60 * 60 /* seconds after which an answer is fetched again at the latest */
};

/* One issuer's CRL, or one certificate's OCSP answer. The members that end in _at are pki_uptime() values. */
typedef struct {
    PkiServer *server;
    PkiQuery query; /* owns its URL and certificates */
    PkiAnswer answer;
    GError *error;                   /* why the last fetch failed, or NULL */
    unsigned fetches_without_update; /* consecutive fetches that brought no newer answer */
    bool used_since_fetch;           /* a caller has asked for the entry since the last fetch */
    int64_t used_at, refresh_at, expires_at;
    enum {
        PKI_FETCHER_NONE,
        PKI_FETCHER_CALLER,
        PKI_FETCHER_THREAD
    } fetcher;
    unsigned caller_fetches;     /* how many fetches by callers have ended */
    int64_t expired_by_delta;    /* the thisUpdate of the last delta CRL that needed a newer CRL */
    int64_t expired_by_delta_at; /* when that delta CRL last made the entry expire */
    bool reading_store;          /* a thread is reading the store for this entry */
    PkiSeenRow seen_row;
    GError *store_error; /* why the last read of the store failed, or NULL */
} PkiCacheEntry;

/* Copies the query. */
PkiCacheEntry *pki_cache_entry_new(PkiServer *server, const PkiQuery *query);
void pki_cache_entry_free(void *data);

/* Offers the entry an answer that was just fetched. Returns whether the entry has kept it as the newest. */
bool pki_cache_entry_keep_newer(PkiCacheEntry *entry, const PkiAnswer *answer);
/* Offers the entry an answer from the store, which some process fetched at the Unix time `fetched_at`. */
void pki_cache_entry_keep_stored(PkiCacheEntry *entry, const PkiAnswer *answer, int64_t fetched_at);

/* After a fetch, sets `refresh_at`. If the fetch succeeded, it also sets `expires_at`. */
void pki_cache_entry_schedule(PkiCacheEntry *entry);
/* When the refresh thread should next look at the entry. INT64_MAX if no message needs the entry. */
int64_t pki_cache_entry_next_refresh(const PkiCacheEntry *entry);

/* Sets the error that pki_cache_get() describes, if there is one. */
void pki_cache_entry_get_error(const PkiCacheEntry *entry, GError **error);
