#include "pki/revocation/cache.h"

#include "base/budget.h"
#include "pki/http.h"
#include "pki/revocation/list.h"
#include "pki/revocation/ocsp.h"

#include <signal.h>

#define TOO_SLOW "the server is slow to answer"

enum {
    MAX_CRL_SIZE = 32 << 20,
    /* The rest are seconds. */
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

typedef struct {
    PkiList *list;    /* of a distribution point */
    GBytes *response; /* of a responder, */
    PkiStatus status; /* and what it says */
    PkiPeriod period;
} Answer;

/* One issuer's CRL, or one certificate's OCSP answer. Its times are those of uptime(). */
typedef struct {
    Server *server;
    bool ocsp;
    X509 *cert, *issuer;
    Answer answer;
    GError *trouble;    /* of the last fetch, or NULL */
    unsigned fruitless; /* fetches in a row that brought nothing new */
    bool wanted;        /* asked for since the last fetch */
    int64_t used_at, due_at, ends_at;
} Entry;

struct PkiCache {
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

static void answer_clear(Answer *answer)
{
    pki_list_unref(answer->list);
    g_bytes_unref(answer->response);
}

static void entry_free(void *data)
{
    Entry *entry = data;

    X509_free(entry->cert);
    X509_free(entry->issuer);
    answer_clear(&entry->answer);
    g_clear_error(&entry->trouble);
    g_free(entry);
}

PkiCache *pki_cache_new(void)
{
    PkiCache *cache = g_new0(PkiCache, 1);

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

static bool ask_responder(PkiCache *cache, const Entry *entry, long patience, Answer *answer, bool *reached,
                          GError **error)
{
    g_autoptr(GBytes) response = pki_ocsp_fetch(entry->server->url, entry->cert, entry->issuer, patience,
                                                &cache->stopping, reached, error);
    PkiStatement statement;

    if (!response
        || !pki_ocsp_statement(response, &(PkiOcspCheck){entry->cert, entry->issuer}, &statement, error))
        return false;
    *answer = (Answer){NULL, g_steal_pointer(&response), statement.status, statement.period};
    return true;
}

static bool download_list(PkiCache *cache, const Entry *entry, long patience, Answer *answer, bool *reached,
                          GError **error)
{
    PkiHttpJob job = {entry->server->url, .max_size = MAX_CRL_SIZE, patience, &cache->stopping};
    g_autoptr(GByteArray) body = pki_http_fetch(&job, error);
    g_autoptr(PkiList) list = body ? pki_list_parse(body, error) : NULL;

    *reached = body != NULL;
    if (!list || !pki_list_check(list, entry->issuer, error))
        return false;
    answer->period = pki_list_period(list);
    answer->list = g_steal_pointer(&list);
    return true;
}

/* An older answer may be a replay from before a revocation. One from the future would shut out all others. */
static void keep_newer(Entry *entry, Answer *answer)
{
    bool current = pki_period_check(answer->period, &entry->trouble);

    if (answer->period.from < entry->answer.period.from || (!current && answer->period.from > time(NULL))) {
        answer_clear(answer);
        return;
    }
    if (current && answer->period.from > entry->answer.period.from)
        entry->fruitless = 0;
    answer_clear(&entry->answer);
    entry->answer = *answer;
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

/* Called with the lock, which it gives up meanwhile. */
static void fetch(PkiCache *cache, Entry *entry, long patience)
{
    GError *trouble = NULL;
    Answer answer = {0};
    bool reached;

    entry->server->busy = true;
    g_mutex_unlock(&cache->lock);
    bool answered =
        (entry->ocsp ? ask_responder : download_list)(cache, entry, patience, &answer, &reached, &trouble);
    ERR_clear_error();
    g_mutex_lock(&cache->lock);
    entry->server->busy = false;

    note_exchange(entry->server, reached ? NULL : trouble);
    g_clear_error(&entry->trouble);
    entry->trouble = trouble;
    entry->wanted = false;
    entry->fruitless++;
    if (answered)
        keep_newer(entry, &answer);
    schedule(entry);
    g_cond_broadcast(&cache->fetched);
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
            if (turn_of(due->pdata[i]) <= uptime())
                fetch(cache, due->pdata[i], THREAD_PATIENCE);
        if (due->len == 0)
            g_cond_wait_until(&cache->work, &cache->lock, cache->wake_at * G_USEC_PER_SEC);
    }
    g_mutex_unlock(&cache->lock);
    return NULL;
}

/* By the issuer's name and key, which are all that an answer is checked against. */
static char *key_of(const PkiQuestion *question)
{
    const ASN1_BIT_STRING *key = X509_get0_pubkey_bitstr(question->issuer);
    g_autofree char *digest = g_compute_checksum_for_data(G_CHECKSUM_SHA256, key->data, key->length);
    g_autofree char *name = pki_name_text(X509_get_subject_name(question->issuer));
    g_autofree char *serial = question->ocsp ? pki_serial_text(X509_get0_serialNumber(question->cert)) : NULL;

    return g_strdup_printf("%s %s %zu %s %s", digest, serial ? serial : "crl", strlen(name), name,
                           question->url);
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
    *entry = (Entry){server, question->ocsp, question->cert, question->issuer};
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
    PkiStatus status = PKI_STATUS_UNKNOWN;

    if (entry->answer.list)
        status = pki_list_status(entry->answer.list, question->cert, entry->issuer, &cause);
    else if (entry->answer.status != PKI_STATUS_UNKNOWN)
        status = pki_status_now(entry->answer.status, entry->answer.period, &cause);
    if (!trouble)
        trouble = cause;
    if (status == PKI_STATUS_UNKNOWN)
        error_set(error, ERROR_NO_STATUS, "%s", trouble ? trouble->message : TOO_SLOW);
    return status;
}

PkiStatus pki_cache_ask(PkiCache *cache, const PkiQuestion *question, GError **error)
{
    int64_t deadline = (uptime() + CALLER_PATIENCE) * G_USEC_PER_SEC;
    char *key = key_of(question);

    g_mutex_lock(&cache->lock);
    Entry *entry = find_entry(cache, question, key);

    entry->used_at = uptime();
    if (!cache->thread)
        cache->thread = g_thread_try_new("revocation", refresh, cache, NULL);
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
    if (question->evidence && entry->answer.list)
        pki_evidence_add_list(question->evidence, entry->answer.list);
    if (question->evidence && entry->answer.response)
        pki_evidence_add_answer(question->evidence, entry->answer.response);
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
            visitor(&(PkiDatum){true, entry->ocsp, X509_get_subject_name(entry->issuer), period.from,
                                period.until},
                    data);
    }
}
