#include "pki/revocation/cache.h"

#include "base/budget.h"
#include "pki/revocation/fetch_threads.h"
#include "pki/revocation/server_queue.h"

#include <signal.h>

#define TOO_SLOW "the server is slow to answer"

/* In seconds. */
enum {
    CALLER_TIMEOUT = 10,
    REFRESH_TIMEOUT = 120,
    QUEUE_TIMEOUT = 30,
    FORCED_EXPIRY_INTERVAL = 60,
    PREFETCH_GRACE = 2 * 60,
    MAX_AGE = 8 * 60 * 60,
    RETRY_UNUSED_FOR = 24 * 60 * 60,
    KEEP_UNUSED_FOR = 7 * 24 * 60 * 60,
};

enum {
    MAX_PARALLEL_REFRESHES = PKI_MAX_REQUESTS_PER_URL / 2 /* the rest is left to messages */
};

/* One issuer's CRL, or one certificate's OCSP answer. Its times are those of pki_uptime(). */
typedef struct {
    PkiServer *server;
    PkiQuery query; /* owns its URL and certificates */
    PkiAnswer answer;
    GError *error;                   /* of the last fetch, or NULL */
    unsigned fetches_without_update; /* fetches in a row that brought nothing new */
    bool used_since_fetch;           /* asked for since the last fetch */
    int64_t used_at, refresh_at, expires_at;
    enum {
        NOBODY,
        CALLER,
        THREAD
    } fetcher;
    unsigned caller_fetches;     /* fetches that callers have ended */
    int64_t expired_by_delta;    /* the thisUpdate of the last delta CRL that needed a later CRL, */
    int64_t expired_by_delta_at; /* and when that last caused a fetch */
    bool reading_store;          /* the store is being asked */
    PkiSeenRow seen_row;
    GError *store_error; /* of the last time that it was, or NULL */
} Entry;

struct PkiCache {
    const PkiAnswerStore *answer_store;
    GMutex lock; /* of all that changes, in entries too */
    GCond entry_changed, wake_thread;
    PkiServers *servers;
    GHashTable *entries; /* only the thread removes entries */
    GThread *thread;     /* started with the first entry */
    int64_t wake_at;
    atomic_bool stopping;
};

static void entry_free(void *data)
{
    Entry *entry = data;

    g_free((char *)entry->query.url);
    X509_free(entry->query.cert);
    X509_free(entry->query.issuer);
    pki_answer_clear(&entry->answer);
    g_clear_error(&entry->store_error);
    g_clear_error(&entry->error);
    g_free(entry);
}

PkiCache *pki_cache_new(const PkiAnswerStore *answer_store)
{
    PkiCache *cache = g_new0(PkiCache, 1);

    cache->answer_store = answer_store;
    g_mutex_init(&cache->lock);
    g_cond_init(&cache->entry_changed);
    g_cond_init(&cache->wake_thread);
    cache->servers = pki_servers_new();
    cache->entries = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, entry_free);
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

/* An older answer may be a replay from before a revocation. One from the future would shut out all others.
 * Returns whether it is kept. */
static bool keep_newer(Entry *entry, const PkiAnswer *answer)
{
    bool current = pki_period_check(answer->period, &entry->error);

    if (!current && answer->period.from > time(NULL))
        return false;
    if (pki_answer_is_older(answer, &entry->answer)) {
        /* A mirror may lag. What was recalled gives way, as far as no revocation is lost by that. */
        if (current && entry->answer.restored && (answer->crl || entry->answer.status == PKI_STATUS_GOOD))
            pki_answer_replace(&entry->answer, answer);
        return false;
    }
    if (current && answer->period.from > entry->answer.period.from)
        entry->fetches_without_update = 0;
    pki_answer_replace(&entry->answer, answer);
    return true;
}

static void schedule_refresh(Entry *entry)
{
    int64_t lifetime = MIN(entry->answer.period.until - time(NULL), MAX_AGE), now = pki_uptime();
    int64_t delay = pki_retry_delay(entry->fetches_without_update);

    if (entry->error) {
        /* Later than its server, so that a question that always fails does not starve the others. */
        entry->refresh_at = MAX(now + delay, pki_server_retry_at(entry->server) + pki_retry_delay(0));
        return;
    }
    entry->refresh_at = now + MAX(lifetime * 3 / 4, delay);
    entry->expires_at = now + MAX(lifetime, delay);
}

/* Another process's answer ages from its fetch, and is due later here than there, so that one renews it for
 * all. One that is too old is still what counts if our own fetch fails. One that is later than our own has
 * been fetched since we started, and so is not recalled. */
static void keep_stored(Entry *entry, const PkiAnswer *answer, int64_t fetched_at)
{
    int64_t lifetime = MIN(answer->period.until - fetched_at, MAX_AGE), now = pki_uptime();
    int64_t start = now - MAX(time(NULL) - fetched_at, 0);
    bool has_own = entry->answer.period.from && !entry->answer.restored;

    if (!pki_answer_is_older(&entry->answer, answer)
        && (pki_answer_is_older(answer, &entry->answer) || answer->restored
            || (entry->expired_by_delta && !entry->expires_at) || start + lifetime <= entry->expires_at))
        return;
    pki_answer_replace(&entry->answer, answer);
    entry->answer.restored = answer->restored && !has_own;
    entry->expires_at = entry->answer.restored ? 0 : start + lifetime;
    if (entry->expires_at <= now)
        return;
    g_clear_error(&entry->error);
    entry->refresh_at = start + lifetime * 7 / 8;
    entry->fetches_without_update = 0;
}

/* This and the next two are called with the lock, which they give up meanwhile. */
static void load_from_store(PkiCache *cache, Entry *entry)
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
        keep_stored(entry, &answer, seen_row.fetched_at);
    g_cond_broadcast(&cache->entry_changed);
}

static void save_to_store(PkiCache *cache, const Entry *entry, GBytes *bytes)
{
    g_auto(PkiAnswer) answer = pki_answer_copy(&entry->answer);
    g_autoptr(GError) error = entry->store_error ? g_error_copy(entry->store_error) : NULL;
    PkiSeenRow seen_row = entry->seen_row;

    g_mutex_unlock(&cache->lock);
    pki_answer_store_save(cache->answer_store, &entry->query, &seen_row, bytes, &answer, error);
    g_mutex_lock(&cache->lock);
}

/* The thread waits for no turn, and is the one to find out that a silent server answers again. */
static void fetch(PkiCache *cache, Entry *entry, bool by_thread)
{
    PkiFetchOptions options = by_thread ? (PkiFetchOptions){0, REFRESH_TIMEOUT, true, &cache->stopping}
                                        : (PkiFetchOptions){QUEUE_TIMEOUT, CALLER_TIMEOUT, !cache->thread};
    g_auto(PkiAnswer) answer = {0};
    GError *error = NULL;

    entry->fetcher = by_thread ? THREAD : CALLER;
    g_mutex_unlock(&cache->lock);
    g_autoptr(GBytes) bytes = pki_server_fetch(entry->server, &entry->query, &options, &error);
    bool answered = bytes && pki_answer_read(&answer, bytes, &entry->query, &error);
    ERR_clear_error();
    g_mutex_lock(&cache->lock);
    entry->fetcher = NOBODY;
    entry->caller_fetches += !by_thread;

    g_clear_error(&entry->error);
    entry->error = error;
    entry->used_since_fetch = false;
    entry->fetches_without_update++;
    bool kept = answered && keep_newer(entry, &answer);
    schedule_refresh(entry);
    g_cond_broadcast(&cache->entry_changed);
    if (kept && cache->answer_store->writable)
        save_to_store(cache, entry, bytes);
}

/* When the thread should next look at the entry. */
static int64_t next_refresh(const Entry *entry)
{
    if (!entry->used_since_fetch && !(entry->error && pki_uptime() < entry->used_at + RETRY_UNUSED_FOR))
        return INT64_MAX;
    return MAX(entry->refresh_at,
               entry->fetcher != NOBODY ? pki_uptime() + 1 : pki_server_retry_at(entry->server));
}

/* Drops forgotten entries, and sets the time of the next round. */
static GPtrArray *collect_due(PkiCache *cache)
{
    GPtrArray *due = g_ptr_array_new();
    int64_t now = pki_uptime();
    GHashTableIter entries;
    void *entry;

    cache->wake_at = now + MAX_AGE;
    g_hash_table_iter_init(&entries, cache->entries);
    while (g_hash_table_iter_next(&entries, NULL, &entry)) {
        if (((Entry *)entry)->used_at + KEEP_UNUSED_FOR < now)
            g_hash_table_iter_remove(&entries);
        else if (next_refresh(entry) <= now)
            g_ptr_array_add(due, entry);
        else
            cache->wake_at = MIN(cache->wake_at, next_refresh(entry));
    }
    return due;
}

static bool refresh_entry(void *item, void *data)
{
    PkiCache *cache = data;
    Entry *entry = item;
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&cache->lock);

    if (cache->stopping || next_refresh(entry) > pki_uptime())
        return !cache->stopping;
    load_from_store(cache, entry);
    if (entry->refresh_at > pki_uptime())
        entry->used_since_fetch = false;
    else if (next_refresh(entry) <= pki_uptime())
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

static Entry *find_entry(PkiCache *cache, const PkiQuery *query, const char *key)
{
    Entry *entry = g_hash_table_lookup(cache->entries, key);

    if (!entry) {
        entry = g_memdup2(&(Entry){pki_servers_find(cache->servers, query->url), *query}, sizeof *entry);
        entry->query.url = g_strdup(query->url);
        X509_up_ref(query->cert);
        X509_up_ref(query->issuer);
        g_hash_table_insert(cache->entries, g_strdup(key), entry);
    }
    entry->used_at = pki_uptime();
    return entry;
}

/* Without a thread to try again, callers must. */
static bool is_worth_waiting_for(const PkiCache *cache, const Entry *entry)
{
    if (pki_uptime() < entry->expires_at)
        return false;
    return (!error_is(entry->error, ERROR_NO_STATUS) && pki_server_check_responsive(entry->server, NULL))
        || (!cache->thread && pki_uptime() >= MAX(entry->refresh_at, pki_server_retry_at(entry->server)));
}

/* Callers with one question share one fetch. The thread has more patience than they. */
static void await_fetch(PkiCache *cache, Entry *entry)
{
    int64_t deadline = g_get_monotonic_time() + CALLER_TIMEOUT * G_TIME_SPAN_SECOND;

    for (unsigned caller_fetches = entry->caller_fetches;
         entry->caller_fetches == caller_fetches && is_worth_waiting_for(cache, entry);) {
        if (entry->fetcher == NOBODY) {
            fetch(cache, entry, false);
        } else if (entry->fetcher == CALLER) {
            g_cond_wait(&cache->entry_changed, &cache->lock);
        } else if (!g_cond_wait_until(&cache->entry_changed, &cache->lock, deadline)
                   && entry->fetcher == THREAD) {
            g_clear_error(&entry->error);
            error_set(&entry->error, ERROR_NO_STATUS, TOO_SLOW);
            return;
        }
    }
}

/* A server that has fallen silent is to blame, even if the last try was crowded out. */
static void report_error(const Entry *entry, GError **error)
{
    g_autoptr(GError) cause = NULL;
    bool has_expired = pki_uptime() >= entry->expires_at;

    if (!has_expired || error_is(entry->error, ERROR_NO_STATUS)
        || pki_server_check_responsive(entry->server, &cause)) {
        if (!entry->error)
            return;
        cause = g_error_copy(entry->error);
    }
    if (entry->store_error && has_expired)
        error_set(error, ERROR_SYSTEM, "%s, and %s", cause->message, entry->store_error->message);
    else
        g_propagate_error(error, g_steal_pointer(&cause));
}

bool pki_cache_get(PkiCache *cache, const PkiQuery *query, PkiWaitMode wait_mode, PkiAnswer *answer,
                   GError **error)
{
    g_autofree char *key = pki_query_key(query);
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&cache->lock);
    Entry *entry = find_entry(cache, query, key);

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
    if (next_refresh(entry) < cache->wake_at)
        g_cond_signal(&cache->wake_thread);
    report_error(entry, error);
    *answer = pki_answer_copy(&entry->answer);
    return true;
}

/* The server may have the old CRL for a while yet, and is not asked for each message. */
void pki_cache_expire_crl(PkiCache *cache, const PkiQuery *query, const PkiVerifiedCrl *delta)
{
    g_autofree char *key = pki_query_key(query);
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&cache->lock);
    Entry *entry = find_entry(cache, query, key);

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
        const Entry *entry = value;
        PkiPeriod period = entry->answer.period;

        if (period.from && !entry->answer.restored
            && (next_refresh(entry) != INT64_MAX || pki_uptime() < entry->refresh_at))
            visitor(&(PkiRevocationItem){true, entry->query.kind == PKI_QUERY_OCSP,
                                         X509_get_subject_name(entry->query.issuer), period.from,
                                         period.until},
                    data);
    }
}
