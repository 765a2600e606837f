/* The store in PostgreSQL: a pool of connections, and the transactions on them. */
#include "pki/db/postgres_schema.h"

#include <string.h>

enum {
    MAX_LINKS = 8,
    /* A firewall may have forgotten a connection that was idle for longer, and would drop its packets. */
    MAX_IDLE_SECONDS = 60,
};

typedef struct {
    PkiStore store;
    PkiPgServer server;
    GMutex lock; /* of the rest */
    GCond freed;
    GQueue idle;   /* of PkiPgConnection, the last used first */
    unsigned busy; /* transactions under way */
    unsigned host; /* the last that answered */
    /* After connecting has used up its time, it is not tried for as long, so that mail does not queue up. */
    GError *silence;
    int64_t rest_until;
} Store;

static int64_t patience_of(const Store *store)
{
    return (int64_t)store->server.patience * G_USEC_PER_SEC;
}

/* Called with the lock. */
static void close_idle(Store *store, int64_t idle_before)
{
    for (PkiPgConnection *link; (link = g_queue_peek_tail(&store->idle)) && link->idle_since < idle_before;)
        pki_pg_connection_close(g_queue_pop_tail(&store->idle));
}

/* *link is NULL if none is idle. */
static bool take_turn(Store *store, PkiPgConnection **link, GError **error)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&store->lock);
    int64_t now = g_get_monotonic_time();

    while (store->busy == MAX_LINKS)
        if (!g_cond_wait_until(&store->freed, &store->lock, now + patience_of(store))
            && store->busy == MAX_LINKS)
            return pki_database_refuse(&store->store, "all connections are waiting for the server", error);
    close_idle(store, now - (int64_t)MAX_IDLE_SECONDS * G_USEC_PER_SEC);
    *link = g_queue_pop_head(&store->idle);
    store->busy++;
    return true;
}

/* `link` may be NULL. */
static void end_turn(Store *store, PkiPgConnection *link)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&store->lock);

    if (link) {
        link->idle_since = g_get_monotonic_time();
        g_queue_push_head(&store->idle, link);
    }
    store->busy--;
    g_cond_signal(&store->freed);
}

static bool may_connect(Store *store, unsigned *host, GError **error)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&store->lock);

    *host = store->host;
    return g_get_monotonic_time() >= store->rest_until
        || pki_database_refuse(&store->store, store->silence->message, error);
}

static void note_outcome(Store *store, unsigned host, const char *silence)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&store->lock);

    store->host = host;
    store->rest_until = silence ? g_get_monotonic_time() + patience_of(store) : 0;
    g_clear_error(&store->silence);
    if (silence)
        error_set(&store->silence, ERROR_SYSTEM, "%s", silence);
}

static PkiPgConnection *connect_to(Store *store, GError **error)
{
    g_autoptr(GString) causes = g_string_new(NULL);
    bool silent = false;
    unsigned first;

    if (!may_connect(store, &first, error))
        return NULL;
    for (unsigned i = 0; i < store->server.hosts; i++) {
        unsigned host = (first + i) % store->server.hosts;
        g_autoptr(GError) cause = NULL;
        g_autoptr(PkiPgConnection) link =
            pki_pg_connection_open(&store->store, &store->server, host, &silent, &cause);

        if (link) {
            note_outcome(store, host, NULL);
            return pki_pg_schema_prepare(link, error) ? g_steal_pointer(&link) : NULL;
        }
        g_string_append_printf(causes, "%s%s", i ? "; " : "", cause->message);
    }
    note_outcome(store, first, silent ? causes->str : NULL);
    pki_database_refuse(&store->store, causes->str, error);
    return NULL;
}

typedef struct {
    PkiAccess access;
    PkiTransaction *transaction;
    void *data;
} Job;

/* A look-up takes one round trip. */
static bool attempt(PkiPgConnection *link, const Job *job, GError **error)
{
    PkiSession *session = &link->session;

    link->answered = false;
    if (job->access == PKI_READ)
        return job->transaction(session, job->data, error);
    return (job->access == PKI_WRITE
                ? pki_pg_schema_begin(link, error)
                : pki_sql(session, NULL, error, "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY", ""))
        && job->transaction(session, job->data, error) && pki_sql(session, NULL, error, "COMMIT", "");
}

/* A connection from the pool may be to a server that has restarted since. Then the others are too. */
static bool run_on(Store *store, PkiPgConnection **link, const Job *job, GError **error)
{
    if (*link) {
        g_autoptr(GError) cause = NULL;

        if (attempt(*link, job, &cause))
            return true;
        if ((*link)->answered)
            return fail_with(error, &cause);
        g_mutex_lock(&store->lock);
        close_idle(store, INT64_MAX);
        g_mutex_unlock(&store->lock);
        if ((*link)->timed_out)
            return fail_with(error, &cause);
        pki_pg_connection_close(*link);
    }
    *link = connect_to(store, error);
    return *link && attempt(*link, job, error);
}

static bool run(PkiStore *base, PkiAccess access, PkiTransaction *transaction, void *data, GError **error)
{
    Store *store = (Store *)base;
    PkiPgConnection *link = NULL;

    if (!take_turn(store, &link, error))
        return false;

    bool done = run_on(store, &link, &(Job){access, transaction, data}, error);
    if (!done)
        g_clear_pointer(&link, pki_pg_connection_close);
    end_turn(store, link);
    return done;
}

static void clear(PkiStore *base)
{
    Store *store = (Store *)base;

    close_idle(store, INT64_MAX);
    pki_pg_server_clear(&store->server);
    g_clear_error(&store->silence);
    g_cond_clear(&store->freed);
    g_mutex_clear(&store->lock);
}

PkiStore *pki_store_postgresql(const char *url, const char *password_file, GError **error)
{
    static const PkiDbDriver driver = {run, pki_pg_connection_execute, clear, .is_shared = true};
    Store *store = g_new0(Store, 1);
    g_autoptr(PkiStore) base = &store->store;

    *base = (PkiStore){&driver, g_strndup(url, strcspn(url, "?"))};
    g_mutex_init(&store->lock);
    g_cond_init(&store->freed);
    return pki_pg_server_read(&store->server, url, password_file, error) ? g_steal_pointer(&base) : NULL;
}
