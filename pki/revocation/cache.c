#include "pki/revocation/cache.h"

#include "base/budget.h"
#include "pki/revocation/fetch_threads.h"
#include "pki/revocation/server_queue.h"

#include <signal.h>

#define TOO_SLOW "the server is slow to answer"

/* In seconds. */
enum {
    CALLER_PATIENCE = 10,
    THREAD_PATIENCE = 120,
    TURN_PATIENCE = 30,
    OUTDATE_INTERVAL = 60,
    PREFETCH_LASTS = 2 * 60,
    MAX_AGE = 8 * 60 * 60,
    RETRY_UNUSED_FOR = 24 * 60 * 60,
    KEEP_UNUSED_FOR = 7 * 24 * 60 * 60,
};

enum {
    RENEWALS_AT_ONCE = PKI_REQUESTS_TO_ONE_URL / 2 /* the rest is left to messages */
};

/* One issuer's CRL, or one certificate's OCSP answer. Its times are those of pki_uptime(). */
typedef struct {
    PkiServer *server;
    PkiQuestion question; /* owns its URL and certificates */
    PkiAnswer answer;
    GError *trouble;    /* of the last fetch, or NULL */
    unsigned fruitless; /* fetches in a row that brought nothing new */
    bool wanted;        /* asked for since the last fetch */
    int64_t used_at, due_at, ends_at;
    enum {
        NOBODY,
        CALLER,
        THREAD
    } fetcher;
    unsigned calls;      /* fetches that callers have ended */
    int64_t outdated_by; /* the thisUpdate of the last delta CRL that needed a later CRL, */
    int64_t outdated_at; /* and when that last caused a fetch */
    bool consulting;     /* the store is being asked */
    PkiSighting sighting;
    GError *store_trouble; /* of the last time that it was, or NULL */
} Entry;

struct PkiCache {
    const PkiSharing *sharing;
    GMutex lock; /* of all that changes, in entries too */
    GCond fetched, work;
    PkiServers *servers;
    GHashTable *entries; /* only the thread removes entries */
    GThread *thread;     /* started with the first entry */
    int64_t wake_at;
    atomic_bool stopping;
};

static void entry_free(void *data)
{
    Entry *entry = data;

    g_free((char *)entry->question.url);
    X509_free(entry->question.cert);
    X509_free(entry->question.issuer);
    pki_answer_clear(&entry->answer);
    g_clear_error(&entry->store_trouble);
    g_clear_error(&entry->trouble);
    g_free(entry);
}

PkiCache *pki_cache_new(const PkiSharing *sharing)
{
    PkiCache *cache = g_new0(PkiCache, 1);

    cache->sharing = sharing;
    g_mutex_init(&cache->lock);
    g_cond_init(&cache->fetched);
    g_cond_init(&cache->work);
    cache->servers = pki_servers_new();
    cache->entries = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, entry_free);
    return cache;
}

void pki_cache_free(PkiCache *cache)
{
    g_mutex_lock(&cache->lock);
    cache->stopping = true;
    g_cond_signal(&cache->work);
    g_mutex_unlock(&cache->lock);
    if (cache->thread)
        g_thread_join(cache->thread);
    g_hash_table_unref(cache->entries);
    pki_servers_free(cache->servers);
    g_cond_clear(&cache->work);
    g_cond_clear(&cache->fetched);
    g_mutex_clear(&cache->lock);
    g_free(cache);
}

/* An older answer may be a replay from before a revocation. One from the future would shut out all others.
 * Returns whether it is kept. */
static bool keep_newer(Entry *entry, const PkiAnswer *answer)
{
    bool current = pki_period_check(answer->period, &entry->trouble);

    if (!current && answer->period.from > time(NULL))
        return false;
    if (pki_answer_precedes(answer, &entry->answer)) {
        /* A mirror may lag. What was recalled gives way, as far as no revocation is lost by that. */
        if (current && entry->answer.recalled && (answer->list || entry->answer.status == PKI_STATUS_GOOD))
            pki_answer_replace(&entry->answer, answer);
        return false;
    }
    if (current && answer->period.from > entry->answer.period.from)
        entry->fruitless = 0;
    pki_answer_replace(&entry->answer, answer);
    return true;
}

static void schedule(Entry *entry)
{
    int64_t life = MIN(entry->answer.period.until - time(NULL), MAX_AGE), now = pki_uptime();
    int64_t pause = pki_pause_after(entry->fruitless);

    if (entry->trouble) {
        /* Later than its server, so that a question that always fails does not starve the others. */
        entry->due_at = MAX(now + pause, pki_server_retry_at(entry->server) + pki_pause_after(0));
        return;
    }
    entry->due_at = now + MAX(life * 3 / 4, pause);
    entry->ends_at = now + MAX(life, pause);
}

/* Another process's answer ages from its fetch, and is due later here than there, so that one renews it for
 * all. One that is too old is still what counts if our own fetch fails. One that is later than our own has
 * been fetched since we started, and so is not recalled. */
static void adopt(Entry *entry, const PkiAnswer *answer, int64_t fetched_at)
{
    int64_t life = MIN(answer->period.until - fetched_at, MAX_AGE), now = pki_uptime();
    int64_t start = now - MAX(time(NULL) - fetched_at, 0);
    bool has_own = entry->answer.period.from && !entry->answer.recalled;

    if (!pki_answer_precedes(&entry->answer, answer)
        && (pki_answer_precedes(answer, &entry->answer) || answer->recalled
            || (entry->outdated_by && !entry->ends_at) || start + life <= entry->ends_at))
        return;
    pki_answer_replace(&entry->answer, answer);
    entry->answer.recalled = answer->recalled && !has_own;
    entry->ends_at = entry->answer.recalled ? 0 : start + life;
    if (entry->ends_at <= now)
        return;
    g_clear_error(&entry->trouble);
    entry->due_at = start + life * 7 / 8;
    entry->fruitless = 0;
}

/* This and the next two are called with the lock, which they give up meanwhile. */
static void consult_store(PkiCache *cache, Entry *entry)
{
    PkiSighting sighting = entry->sighting;
    g_auto(PkiAnswer) answer = {0};
    GError *trouble = NULL;

    if (!cache->sharing->store || entry->consulting) {
        while (entry->consulting)
            g_cond_wait(&cache->fetched, &cache->lock);
        return;
    }
    entry->consulting = true;
    g_mutex_unlock(&cache->lock);
    bool read = pki_shared_take(cache->sharing, &entry->question, &sighting, &answer, &trouble);
    g_mutex_lock(&cache->lock);
    entry->consulting = false;

    entry->sighting = sighting;
    g_clear_error(&entry->store_trouble);
    entry->store_trouble = trouble;
    if (read && (answer.list || answer.response))
        adopt(entry, &answer, sighting.fetched_at);
    g_cond_broadcast(&cache->fetched);
}

static void tell_store(PkiCache *cache, const Entry *entry, GBytes *bytes)
{
    g_auto(PkiAnswer) answer = pki_answer_copy(&entry->answer);
    g_autoptr(GError) trouble = entry->store_trouble ? g_error_copy(entry->store_trouble) : NULL;
    PkiSighting sighting = entry->sighting;

    g_mutex_unlock(&cache->lock);
    pki_shared_give(cache->sharing, &entry->question, &sighting, bytes, &answer, trouble);
    g_mutex_lock(&cache->lock);
}

/* The thread waits for no turn, and is the one to find out that a silent server answers again. */
static void fetch(PkiCache *cache, Entry *entry, bool by_thread)
{
    PkiPatience patience = by_thread ? (PkiPatience){0, THREAD_PATIENCE, true, &cache->stopping}
                                     : (PkiPatience){TURN_PATIENCE, CALLER_PATIENCE, !cache->thread};
    g_auto(PkiAnswer) answer = {0};
    GError *trouble = NULL;

    entry->fetcher = by_thread ? THREAD : CALLER;
    g_mutex_unlock(&cache->lock);
    g_autoptr(GBytes) bytes = pki_server_fetch(entry->server, &entry->question, &patience, &trouble);
    bool answered = bytes && pki_answer_read(&answer, bytes, &entry->question, &trouble);
    ERR_clear_error();
    g_mutex_lock(&cache->lock);
    entry->fetcher = NOBODY;
    entry->calls += !by_thread;

    g_clear_error(&entry->trouble);
    entry->trouble = trouble;
    entry->wanted = false;
    entry->fruitless++;
    bool kept = answered && keep_newer(entry, &answer);
    schedule(entry);
    g_cond_broadcast(&cache->fetched);
    if (kept && cache->sharing->gives)
        tell_store(cache, entry, bytes);
}

/* When the thread should next look at the entry. */
static int64_t turn_of(const Entry *entry)
{
    if (!entry->wanted && !(entry->trouble && pki_uptime() < entry->used_at + RETRY_UNUSED_FOR))
        return INT64_MAX;
    return MAX(entry->due_at,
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
        else if (turn_of(entry) <= now)
            g_ptr_array_add(due, entry);
        else
            cache->wake_at = MIN(cache->wake_at, turn_of(entry));
    }
    return due;
}

static bool renew(void *item, void *data)
{
    PkiCache *cache = data;
    Entry *entry = item;
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&cache->lock);

    if (cache->stopping || turn_of(entry) > pki_uptime())
        return !cache->stopping;
    consult_store(cache, entry);
    if (entry->due_at > pki_uptime())
        entry->wanted = false;
    else if (turn_of(entry) <= pki_uptime())
        fetch(cache, entry, true);
    return true;
}

static void *refresh(void *data)
{
    PkiCache *cache = data;
    sigset_t all;

    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, NULL);
    g_mutex_lock(&cache->lock);
    while (!cache->stopping) {
        g_autoptr(GPtrArray) due = collect_due(cache);

        if (due->len == 0) {
            g_cond_wait_until(&cache->work, &cache->lock, cache->wake_at * G_USEC_PER_SEC);
            continue;
        }
        g_mutex_unlock(&cache->lock);
        pki_workers_run(due, RENEWALS_AT_ONCE, renew, cache);
        g_mutex_lock(&cache->lock);
    }
    g_mutex_unlock(&cache->lock);
    return NULL;
}

static Entry *find_entry(PkiCache *cache, const PkiQuestion *question, const char *key)
{
    Entry *entry = g_hash_table_lookup(cache->entries, key);

    if (!entry) {
        entry =
            g_memdup2(&(Entry){pki_servers_find(cache->servers, question->url), *question}, sizeof *entry);
        entry->question.url = g_strdup(question->url);
        X509_up_ref(question->cert);
        X509_up_ref(question->issuer);
        g_hash_table_insert(cache->entries, g_strdup(key), entry);
    }
    entry->used_at = pki_uptime();
    return entry;
}

/* Without a thread to try again, callers must. */
static bool is_worth_waiting_for(const PkiCache *cache, const Entry *entry)
{
    if (pki_uptime() < entry->ends_at)
        return false;
    return (!error_is(entry->trouble, ERROR_NO_STATUS) && pki_server_check(entry->server, NULL))
        || (!cache->thread && pki_uptime() >= MAX(entry->due_at, pki_server_retry_at(entry->server)));
}

/* Callers with one question share one fetch. The thread has more patience than they. */
static void await_fetch(PkiCache *cache, Entry *entry)
{
    int64_t deadline = g_get_monotonic_time() + CALLER_PATIENCE * G_TIME_SPAN_SECOND;

    for (unsigned calls = entry->calls; entry->calls == calls && is_worth_waiting_for(cache, entry);) {
        if (entry->fetcher == NOBODY) {
            fetch(cache, entry, false);
        } else if (entry->fetcher == CALLER) {
            g_cond_wait(&cache->fetched, &cache->lock);
        } else if (!g_cond_wait_until(&cache->fetched, &cache->lock, deadline) && entry->fetcher == THREAD) {
            g_clear_error(&entry->trouble);
            error_set(&entry->trouble, ERROR_NO_STATUS, TOO_SLOW);
            return;
        }
    }
}

/* A server that has fallen silent is to blame, even if the last try was crowded out. */
static void tell_trouble(const Entry *entry, GError **trouble)
{
    g_autoptr(GError) cause = NULL;
    bool has_ended = pki_uptime() >= entry->ends_at;

    if (!has_ended || error_is(entry->trouble, ERROR_NO_STATUS) || pki_server_check(entry->server, &cause)) {
        if (!entry->trouble)
            return;
        cause = g_error_copy(entry->trouble);
    }
    if (entry->store_trouble && has_ended)
        error_set(trouble, ERROR_SYSTEM, "%s, and %s", cause->message, entry->store_trouble->message);
    else
        g_propagate_error(trouble, g_steal_pointer(&cause));
}

bool pki_cache_ask(PkiCache *cache, const PkiQuestion *question, PkiHaste haste, PkiAnswer *answer,
                   GError **trouble)
{
    g_autofree char *key = pki_question_key(question);
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&cache->lock);
    Entry *entry = find_entry(cache, question, key);

    if (!cache->thread)
        cache->thread = g_thread_try_new("revocation", refresh, cache, NULL);
    if (haste == PKI_POSTPONE && is_worth_waiting_for(cache, entry))
        return false;
    if (haste == PKI_PREFETCHED && !entry->trouble && entry->ends_at
        && pki_uptime() < entry->ends_at + PREFETCH_LASTS) {
        *answer = pki_answer_copy(&entry->answer);
        return true;
    }
    if (pki_uptime() >= entry->ends_at)
        consult_store(cache, entry);
    if (is_worth_waiting_for(cache, entry) && !budget_spend(BUDGET_FETCHES, 1, trouble))
        return true;
    await_fetch(cache, entry);
    entry->wanted = true;
    if (turn_of(entry) < cache->wake_at)
        g_cond_signal(&cache->work);
    tell_trouble(entry, trouble);
    *answer = pki_answer_copy(&entry->answer);
    return true;
}

/* The server may have the old CRL for a while yet, and is not asked for each message. */
void pki_cache_outdate(PkiCache *cache, const PkiQuestion *question, const PkiVerifiedCrl *delta)
{
    g_autofree char *key = pki_question_key(question);
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&cache->lock);
    Entry *entry = find_entry(cache, question, key);

    if (entry->outdated_by == pki_verified_crl_period(delta).from
        && pki_uptime() < entry->outdated_at + OUTDATE_INTERVAL)
        return;
    entry->outdated_by = pki_verified_crl_period(delta).from;
    entry->outdated_at = pki_uptime();
    entry->ends_at = 0;
}

GBytes *pki_cache_bypass(PkiCache *cache, const PkiQuestion *question, GError **error)
{
    return pki_server_fetch(pki_servers_find(cache->servers, question->url), question,
                            &(PkiPatience){TURN_PATIENCE, CALLER_PATIENCE, .insists = true}, error);
}

void pki_cache_visit(PkiCache *cache, PkiDatumVisitor *visitor, void *data)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&cache->lock);
    GHashTableIter entries;
    void *value;

    g_hash_table_iter_init(&entries, cache->entries);
    while (g_hash_table_iter_next(&entries, NULL, &value)) {
        const Entry *entry = value;
        PkiPeriod period = entry->answer.period;

        if (period.from && !entry->answer.recalled
            && (turn_of(entry) != INT64_MAX || pki_uptime() < entry->due_at))
            visitor(&(PkiDatum){true, entry->question.kind == PKI_ASK_OCSP,
                                X509_get_subject_name(entry->question.issuer), period.from, period.until},
                    data);
    }
}
