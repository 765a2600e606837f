#include "pki/revocation/cache.h"

#include "base/budget.h"
#include "pki/revocation/cache_entry.h"
#include "pki/revocation/fetch_threads.h"

#include <signal.h>

#define TOO_SLOW "the server is slow to answer"

/* All in seconds. */
enum {
    /* For a fetch that a message waits for. */
    CALLER_TIMEOUT = 10,
    /* For a fetch by the refresh thread. */
    REFRESH_TIMEOUT = 120,
    /* For a message's request to get a free slot. */
    QUEUE_TIMEOUT = 30,
    /* How often one delta CRL can make us fetch its complete CRL again. */
    FORCED_EXPIRY_INTERVAL = 60,
    /* How long after its expiry an answer still serves under PKI_PREFETCHED. */
    PREFETCH_GRACE = 2 * 60,
    /* After this time without a query, an entry is removed. */
    KEEP_UNUSED_FOR = 7 * 24 * 60 * 60,
};

enum {
    MAX_PARALLEL_REFRESHES = PKI_MAX_REQUESTS_PER_URL / 2 /* leaves the other half to messages */
};

struct PkiCache {
    const PkiAnswerStore *answer_store;
    GMutex lock; /* protects everything that changes, also in the entries */
    GCond entry_changed, wake_thread;
    PkiServers *servers;
    GHashTable *entries; /* by pki_query_key(); once there is a refresh thread, only it removes entries */
    GThread *thread;     /* the refresh thread; started at the first query, NULL if that failed */
    int64_t wake_at;
    atomic_bool stopping;
};

PkiCache *pki_cache_new(const PkiAnswerStore *answer_store)
{
    PkiCache *cache = g_new0(PkiCache, 1);

    cache->answer_store = answer_store;
    g_mutex_init(&cache->lock);
    g_cond_init(&cache->entry_changed);
    g_cond_init(&cache->wake_thread);
    cache->servers = pki_servers_new();
    cache->entries = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, pki_cache_entry_free);
    return cache;
}

void pki_cache_free(PkiCache *cache)
{
    g_mutex_lock(&cache->lock);
    cache->stopping = true;
    g_cond_signal(&cache->wake_thread);
    g_mutex_unlock(&cache->lock);
    if (cache->thread)
        g_thread_join(cache->thread);
    g_hash_table_unref(cache->entries);
    pki_servers_free(cache->servers);
    g_cond_clear(&cache->wake_thread);
    g_cond_clear(&cache->entry_changed);
    g_mutex_clear(&cache->lock);
    g_free(cache);
}

/* This function and the next two are called with the lock held. They release it while they wait. */
static void load_from_store(PkiCache *cache, PkiCacheEntry *entry)
{
    PkiSeenRow seen_row = entry->seen_row;
    g_auto(PkiAnswer) answer = {0};
    GError *error = NULL;

    if (!cache->answer_store->store || entry->reading_store) {
        while (entry->reading_store)
            g_cond_wait(&cache->entry_changed, &cache->lock);
        return;
    }
    entry->reading_store = true;
    g_mutex_unlock(&cache->lock);
    bool read = pki_answer_store_load(cache->answer_store, &entry->query, &seen_row, &answer, &error);
    g_mutex_lock(&cache->lock);
    entry->reading_store = false;

    entry->seen_row = seen_row;
    g_clear_error(&entry->store_error);
    entry->store_error = error;
    if (read && (answer.crl || answer.response))
        pki_cache_entry_keep_stored(entry, &answer, seen_row.fetched_at);
    g_cond_broadcast(&cache->entry_changed);
}

static void save_to_store(PkiCache *cache, const PkiCacheEntry *entry, GBytes *bytes)
{
    g_auto(PkiAnswer) answer = pki_answer_copy(&entry->answer);
    g_autoptr(GError) error = entry->store_error ? g_error_copy(entry->store_error) : NULL;
    PkiSeenRow seen_row = entry->seen_row;

    g_mutex_unlock(&cache->lock);
    pki_answer_store_save(cache->answer_store, &entry->query, &seen_row, bytes, &answer, error);
    g_mutex_lock(&cache->lock);
}

/* The refresh thread does not wait in the queue. It also asks a server that is marked as unresponsive, and so
 * finds out when that server works again. Callers do that only if there is no refresh thread. */
static void fetch(PkiCache *cache, PkiCacheEntry *entry, bool by_thread)
{
    PkiFetchOptions options = by_thread ? (PkiFetchOptions){0, REFRESH_TIMEOUT, true, &cache->stopping}
                                        : (PkiFetchOptions){QUEUE_TIMEOUT, CALLER_TIMEOUT, !cache->thread};
    g_auto(PkiAnswer) answer = {0};
    GError *error = NULL;

    entry->fetcher = by_thread ? PKI_FETCHER_THREAD : PKI_FETCHER_CALLER;
    g_mutex_unlock(&cache->lock);
    g_autoptr(GBytes) bytes = pki_server_fetch(entry->server, &entry->query, &options, &error);
    bool answered = bytes && pki_answer_read(&answer, bytes, &entry->query, &error);
    ERR_clear_error();
    g_mutex_lock(&cache->lock);
    entry->fetcher = PKI_FETCHER_NONE;
    entry->caller_fetches += !by_thread;

    g_clear_error(&entry->error);
    entry->error = error;
    entry->used_since_fetch = false;
    entry->fetches_without_update++;
    bool kept = answered && pki_cache_entry_keep_newer(entry, &answer);
    pki_cache_entry_schedule(entry);
    g_cond_broadcast(&cache->entry_changed);
    if (kept && cache->answer_store->writable)
        save_to_store(cache, entry, bytes);
}

/* Returns the entries that need a refresh now. It also removes entries that have long been unused, and sets
 * the time at which the refresh thread next wakes up. */
static GPtrArray *collect_due(PkiCache *cache)
{
    GPtrArray *due = g_ptr_array_new();
    int64_t now = pki_uptime();
    GHashTableIter entries;
    void *entry;

    cache->wake_at = now + PKI_CACHE_MAX_AGE;
    g_hash_table_iter_init(&entries, cache->entries);
    while (g_hash_table_iter_next(&entries, NULL, &entry)) {
        if (((PkiCacheEntry *)entry)->used_at + KEEP_UNUSED_FOR < now)
            g_hash_table_iter_remove(&entries);
        else if (pki_cache_entry_next_refresh(entry) <= now)
            g_ptr_array_add(due, entry);
        else
            cache->wake_at = MIN(cache->wake_at, pki_cache_entry_next_refresh(entry));
    }
    return due;
}

static bool refresh_entry(void *item, void *data)
{
    PkiCache *cache = data;
    PkiCacheEntry *entry = item;
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&cache->lock);

    if (cache->stopping || pki_cache_entry_next_refresh(entry) > pki_uptime())
        return !cache->stopping;
    load_from_store(cache, entry);
    if (entry->refresh_at > pki_uptime())
        entry->used_since_fetch = false;
    else if (pki_cache_entry_next_refresh(entry) <= pki_uptime())
        fetch(cache, entry, true);
    return true;
}

static void *refresh_thread(void *data)
{
    PkiCache *cache = data;
    sigset_t all;

    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, NULL);
    g_mutex_lock(&cache->lock);
    while (!cache->stopping) {
        g_autoptr(GPtrArray) due = collect_due(cache);

        if (due->len == 0) {
            g_cond_wait_until(&cache->wake_thread, &cache->lock, cache->wake_at * G_USEC_PER_SEC);
            continue;
        }
        g_mutex_unlock(&cache->lock);
        pki_fetch_threads_run(due, MAX_PARALLEL_REFRESHES, refresh_entry, cache);
        g_mutex_lock(&cache->lock);
    }
    g_mutex_unlock(&cache->lock);
    return NULL;
}

static PkiCacheEntry *find_entry(PkiCache *cache, const PkiQuery *query, const char *key)
{
    PkiCacheEntry *entry = g_hash_table_lookup(cache->entries, key);

    if (!entry) {
        entry = pki_cache_entry_new(pki_servers_find(cache->servers, query->url), query);
        g_hash_table_insert(cache->entries, g_strdup(key), entry);
    }
    entry->used_at = pki_uptime();
    return entry;
}

/* Whether a caller should wait for a fetch. After a server has failed, retrying is left to the refresh
 * thread. If that thread could not be started, the callers retry. */
static bool is_worth_waiting_for(const PkiCache *cache, const PkiCacheEntry *entry)
{
    if (pki_uptime() < entry->expires_at)
        return false;
    return (!error_is(entry->error, ERROR_NO_STATUS) && pki_server_check_responsive(entry->server, NULL))
        || (!cache->thread && pki_uptime() >= MAX(entry->refresh_at, pki_server_retry_at(entry->server)));
}

/* Callers with the same query share one fetch. If the refresh thread is the one that fetches, they stop
 * waiting after CALLER_TIMEOUT, because its time-out is much longer than theirs. */
static void await_fetch(PkiCache *cache, PkiCacheEntry *entry)
{
    int64_t deadline = g_get_monotonic_time() + CALLER_TIMEOUT * G_TIME_SPAN_SECOND;

    for (unsigned caller_fetches = entry->caller_fetches;
         entry->caller_fetches == caller_fetches && is_worth_waiting_for(cache, entry);) {
        if (entry->fetcher == PKI_FETCHER_NONE) {
            fetch(cache, entry, false);
        } else if (entry->fetcher == PKI_FETCHER_CALLER) {
            g_cond_wait(&cache->entry_changed, &cache->lock);
        } else if (!g_cond_wait_until(&cache->entry_changed, &cache->lock, deadline)
                   && entry->fetcher == PKI_FETCHER_THREAD) {
            g_clear_error(&entry->error);
            error_set(&entry->error, ERROR_NO_STATUS, TOO_SLOW);
            return;
        }
    }
}

bool pki_cache_get(PkiCache *cache, const PkiQuery *query, PkiWaitMode wait_mode, PkiAnswer *answer,
                   GError **error)
{
    g_autofree char *key = pki_query_key(query);
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&cache->lock);
    PkiCacheEntry *entry = find_entry(cache, query, key);

    if (!cache->thread)
        cache->thread = g_thread_try_new("revocation", refresh_thread, cache, NULL);
    if (wait_mode == PKI_POSTPONE && is_worth_waiting_for(cache, entry))
        return false;
    if (wait_mode == PKI_PREFETCHED && !entry->error && entry->expires_at
        && pki_uptime() < entry->expires_at + PREFETCH_GRACE) {
        *answer = pki_answer_copy(&entry->answer);
        return true;
    }
    if (pki_uptime() >= entry->expires_at)
        load_from_store(cache, entry);
    if (is_worth_waiting_for(cache, entry) && !budget_spend(BUDGET_FETCHES, 1, error))
        return true;
    await_fetch(cache, entry);
    entry->used_since_fetch = true;
    if (pki_cache_entry_next_refresh(entry) < cache->wake_at)
        g_cond_signal(&cache->wake_thread);
    pki_cache_entry_get_error(entry, error);
    *answer = pki_answer_copy(&entry->answer);
    return true;
}

/* A CRL is read once, and serves many certificates. An OCSP answer is for one, so it is not kept. */
void pki_cache_get_stored(PkiCache *cache, const PkiQuery *query, PkiAnswer *answer)
{
    g_autofree char *key = pki_query_key(query);
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&cache->lock);
    bool is_new = !g_hash_table_contains(cache->entries, key);
    PkiCacheEntry *entry = find_entry(cache, query, key);

    if (is_new)
        load_from_store(cache, entry);
    *answer = pki_answer_copy(&entry->answer);
    if (query->kind == PKI_QUERY_OCSP && !cache->thread)
        g_hash_table_remove(cache->entries, key);
}

/* The server may go on sending the old CRL for some time. So that it is not asked for every message, one
 * delta CRL has this effect only once in FORCED_EXPIRY_INTERVAL. */
void pki_cache_expire_crl(PkiCache *cache, const PkiQuery *query, const PkiVerifiedCrl *delta)
{
    g_autofree char *key = pki_query_key(query);
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&cache->lock);
    PkiCacheEntry *entry = find_entry(cache, query, key);

    if (entry->expired_by_delta == pki_verified_crl_period(delta).from
        && pki_uptime() < entry->expired_by_delta_at + FORCED_EXPIRY_INTERVAL)
        return;
    entry->expired_by_delta = pki_verified_crl_period(delta).from;
    entry->expired_by_delta_at = pki_uptime();
    entry->expires_at = 0;
}

GBytes *pki_cache_fetch_uncached(PkiCache *cache, const PkiQuery *query, GError **error)
{
    return pki_server_fetch(pki_servers_find(cache->servers, query->url), query,
                            &(PkiFetchOptions){QUEUE_TIMEOUT, CALLER_TIMEOUT, .even_if_unresponsive = true},
                            error);
}

void pki_cache_visit(PkiCache *cache, PkiRevocationVisitor *visitor, void *data)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&cache->lock);
    GHashTableIter entries;
    void *value;

    g_hash_table_iter_init(&entries, cache->entries);
    while (g_hash_table_iter_next(&entries, NULL, &value)) {
        const PkiCacheEntry *entry = value;
        PkiPeriod period = entry->answer.period;

        if (period.from && !entry->answer.restored
            && (pki_cache_entry_next_refresh(entry) != INT64_MAX || pki_uptime() < entry->refresh_at))
            visitor(&(PkiRevocationItem){true, entry->query.kind == PKI_QUERY_OCSP,
                                         X509_get_subject_name(entry->query.issuer), period.from,
                                         period.until},
                    data);
    }
}
