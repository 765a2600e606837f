#include "pki/revocation/cache.h"

#include "base/budget.h"

#include <signal.h>

#define TOO_SLOW "the server is slow to answer"

/* In seconds. */
enum {
    CALLER_PATIENCE = 10,
    THREAD_PATIENCE = 120,
    FIRST_PAUSE = 2,
    LAST_PAUSE = 5 * 60,
    MAX_AGE = 8 * 60 * 60,
    RETRY_UNUSED_FOR = 24 * 60 * 60,
    KEEP_UNUSED_FOR = 7 * 24 * 60 * 60,
};

/* One URL. An OCSP responder serves many entries. */
typedef struct {
    char *url;
    bool busy;
    GError *trouble; /* of the last exchange, or NULL */
    unsigned failures;
    int64_t retry_at;
} Server;

/* One issuer's CRL, or one certificate's OCSP answer. Its times are those of uptime(). */
typedef struct {
    Server *server;
    PkiQuestion question;
    PkiAnswer answer;
    GError *trouble;    /* of the last fetch, or NULL */
    unsigned fruitless; /* fetches in a row that brought nothing new */
    bool wanted;        /* asked for since the last fetch */
    int64_t used_at, due_at, ends_at;
    bool consulting; /* the store is being asked */
    PkiSighting sighting;
    GError *store_trouble; /* of the last time that it was, or NULL */
} Entry;

struct PkiCache {
    const PkiSharing *sharing;
    GMutex lock; /* of all that changes, in servers and entries too */
    GCond fetched, work;
    GHashTable *servers, *entries; /* only the thread removes entries */
    GThread *thread;               /* started with the first entry */
    int64_t wake_at;
    atomic_bool stopping;
};

static int64_t uptime(void)
{
    return g_get_monotonic_time() / G_USEC_PER_SEC;
}

static int64_t pause_after(unsigned failures)
{
    return MIN(FIRST_PAUSE << MIN(failures, 16), LAST_PAUSE);
}

static void server_free(void *data)
{
    Server *server = data;

    g_free(server->url);
    g_clear_error(&server->trouble);
    g_free(server);
}

static void entry_free(void *data)
{
    Entry *entry = data;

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
    cache->servers = g_hash_table_new_full(g_str_hash, g_str_equal, NULL, server_free);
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
    g_hash_table_unref(cache->servers);
    g_cond_clear(&cache->work);
    g_cond_clear(&cache->fetched);
    g_mutex_clear(&cache->lock);
    g_free(cache);
}

/* Leaves the former one in *answer. */
static void replace_answer(Entry *entry, PkiAnswer *answer)
{
    PkiAnswer former = entry->answer;

    entry->answer = *answer;
    *answer = former;
}

/* An older answer may be a replay from before a revocation. One from the future would shut out all others.
 * Returns whether it is kept and current. */
static bool keep_newer(Entry *entry, PkiAnswer *answer)
{
    bool current = pki_period_check(answer->period, &entry->trouble);

    if (answer->period.from < entry->answer.period.from || (!current && answer->period.from > time(NULL)))
        return false;
    if (current && answer->period.from > entry->answer.period.from)
        entry->fruitless = 0;
    replace_answer(entry, answer);
    return current;
}

static void schedule(Entry *entry)
{
    int64_t life = MIN(entry->answer.period.until - time(NULL), MAX_AGE), now = uptime();
    int64_t pause = pause_after(entry->fruitless);

    if (entry->trouble) {
        /* Later than its server, so that a question that always fails does not starve the others. */
        entry->due_at = MAX(now + pause, entry->server->retry_at + FIRST_PAUSE);
        return;
    }
    entry->due_at = now + MAX(life * 3 / 4, pause);
    entry->ends_at = now + MAX(life, pause);
}

static void note_exchange(Server *server, const GError *trouble)
{
    g_clear_error(&server->trouble);
    server->trouble = trouble ? g_error_copy(trouble) : NULL;
    server->retry_at = trouble ? uptime() + pause_after(server->failures) : 0;
    server->failures = trouble ? server->failures + 1 : 0;
}

/* Another gateway's answer ages from its fetch, and is due later here than there, so that one renews it for
 * all. One that is too old is still what counts if our own fetch fails. */
static void adopt(Entry *entry, PkiAnswer *answer, int64_t fetched_at)
{
    int64_t life = MIN(answer->period.until - fetched_at, MAX_AGE), now = uptime();
    int64_t start = now - MAX(time(NULL) - fetched_at, 0);

    if (answer->period.from < entry->answer.period.from
        || (answer->period.from == entry->answer.period.from && start + life <= entry->ends_at))
        return;
    replace_answer(entry, answer);
    entry->ends_at = start + life;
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
    g_autoptr(GError) trouble = entry->store_trouble ? g_error_copy(entry->store_trouble) : NULL;
    PkiSighting sighting = entry->sighting;
    PkiPeriod period = entry->answer.period;

    g_mutex_unlock(&cache->lock);
    pki_shared_give(cache->sharing, &entry->question, &sighting, bytes, period, trouble);
    g_mutex_lock(&cache->lock);
}

static void fetch(PkiCache *cache, Entry *entry, long patience)
{
    g_auto(PkiAnswer) answer = {0};
    GError *trouble = NULL;
    bool reached;

    entry->server->busy = true;
    g_mutex_unlock(&cache->lock);
    g_autoptr(GBytes) bytes =
        pki_question_fetch(&entry->question, patience, &cache->stopping, &reached, &trouble);
    bool answered = bytes && pki_answer_read(&answer, bytes, &entry->question, &trouble);
    ERR_clear_error();
    g_mutex_lock(&cache->lock);
    entry->server->busy = false;

    note_exchange(entry->server, reached ? NULL : trouble);
    g_clear_error(&entry->trouble);
    entry->trouble = trouble;
    entry->wanted = false;
    entry->fruitless++;
    bool is_current = answered && keep_newer(entry, &answer);
    schedule(entry);
    g_cond_broadcast(&cache->fetched);
    if (is_current && cache->sharing->gives)
        tell_store(cache, entry, bytes);
}

/* When the thread should next look at the entry. */
static int64_t turn_of(const Entry *entry)
{
    if (!entry->wanted && !(entry->trouble && uptime() < entry->used_at + RETRY_UNUSED_FOR))
        return INT64_MAX;
    return MAX(entry->due_at, entry->server->busy ? uptime() + 1 : entry->server->retry_at);
}

/* Drops forgotten entries, and sets the time of the next round. */
static GPtrArray *collect_due(PkiCache *cache)
{
    GPtrArray *due = g_ptr_array_new();
    int64_t now = uptime();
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

static void renew(PkiCache *cache, Entry *entry)
{
    if (turn_of(entry) > uptime())
        return;
    consult_store(cache, entry);
    if (entry->due_at > uptime())
        entry->wanted = false;
    else if (turn_of(entry) <= uptime())
        fetch(cache, entry, THREAD_PATIENCE);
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

        for (unsigned i = 0; i < due->len && !cache->stopping; i++)
            renew(cache, due->pdata[i]);
        if (due->len == 0)
            g_cond_wait_until(&cache->work, &cache->lock, cache->wake_at * G_USEC_PER_SEC);
    }
    g_mutex_unlock(&cache->lock);
    return NULL;
}

/* Takes over `key`. */
static Entry *find_entry(PkiCache *cache, const PkiQuestion *question, char *key)
{
    Entry *entry = g_hash_table_lookup(cache->entries, key);
    Server *server = g_hash_table_lookup(cache->servers, question->url);

    if (entry) {
        g_free(key);
        return entry;
    }
    if (!server) {
        server = g_new0(Server, 1);
        server->url = g_strdup(question->url);
        g_hash_table_insert(cache->servers, server->url, server);
    }
    X509_up_ref(question->cert);
    X509_up_ref(question->issuer);
    entry = g_new(Entry, 1);
    *entry = (Entry){server, {server->url, question->ocsp, question->cert, question->issuer}};
    g_hash_table_insert(cache->entries, key, entry);
    return entry;
}

/* Without a thread to try again, callers must. */
static bool is_worth_waiting_for(const PkiCache *cache, const Entry *entry)
{
    if (uptime() < entry->ends_at)
        return false;
    return (!entry->trouble && !entry->server->trouble)
        || (!cache->thread && uptime() >= MAX(entry->due_at, entry->server->retry_at));
}

static PkiStatus status_of(const Entry *entry, const PkiQuestion *question, GError **error)
{
    const GError *trouble = entry->trouble ? entry->trouble : entry->server->trouble;
    g_autoptr(GError) cause = NULL;
    PkiStatus status = pki_answer_status(&entry->answer, question, &cause);

    if (status != PKI_STATUS_UNKNOWN)
        return status;

    const char *reason = trouble ? trouble->message : cause ? cause->message : TOO_SLOW;
    if (entry->store_trouble && uptime() >= entry->ends_at)
        error_set(error, ERROR_SYSTEM, "%s, and %s", reason, entry->store_trouble->message);
    else
        error_set(error, ERROR_NO_STATUS, "%s", reason);
    return status;
}

PkiStatus pki_cache_ask(PkiCache *cache, const PkiQuestion *question, PkiEvidence *evidence, GError **error)
{
    char *key = pki_question_key(question);

    g_mutex_lock(&cache->lock);
    Entry *entry = find_entry(cache, question, key);

    entry->used_at = uptime();
    if (!cache->thread)
        cache->thread = g_thread_try_new("revocation", refresh, cache, NULL);
    if (uptime() >= entry->ends_at)
        consult_store(cache, entry);

    int64_t deadline = (uptime() + CALLER_PATIENCE) * G_USEC_PER_SEC;
    if (is_worth_waiting_for(cache, entry) && !budget_spend(BUDGET_FETCHES, 1, error)) {
        g_mutex_unlock(&cache->lock);
        return PKI_STATUS_UNKNOWN;
    }
    while (is_worth_waiting_for(cache, entry)) {
        if (!entry->server->busy)
            fetch(cache, entry, CALLER_PATIENCE);
        else if (!g_cond_wait_until(&cache->fetched, &cache->lock, deadline) && entry->server->busy)
            error_set(entry->server->trouble ? NULL : &entry->server->trouble, ERROR_NO_STATUS, TOO_SLOW);
    }
    entry->wanted = true;
    if (turn_of(entry) < cache->wake_at)
        g_cond_signal(&cache->work);

    PkiStatus status = status_of(entry, question, error);
    if (evidence)
        pki_answer_show(&entry->answer, evidence);
    g_mutex_unlock(&cache->lock);
    return status;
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

        if (period.from && (turn_of(entry) != INT64_MAX || uptime() < entry->due_at))
            visitor(&(PkiDatum){true, entry->question.ocsp, X509_get_subject_name(entry->question.issuer),
                                period.from, period.until},
                    data);
    }
}
