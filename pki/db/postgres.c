/* The PostgreSQL driver: a pool of connections, and the transactions that run on them. */
#include "pki/db/database.h"
#include "pki/db/postgres_schema.h"

#include <string.h>

enum {
    MAX_CONNECTIONS = 8,
    /* A firewall may have forgotten a connection that was idle for longer, and would drop its packets. */
    MAX_IDLE_SECONDS = 60,
};

typedef struct {
    PkiStore store;
    PkiPgUrl url;
    GMutex lock; /* protects the members below */
    GCond freed;
    GQueue idle;   /* of PkiPgConnection, the most recently used first */
    unsigned busy; /* transactions in progress */
    unsigned host; /* the index of the last host that accepted a connection */
    /* After an attempt to connect has timed out, new attempts fail at once with the same error, for the
     * length of one time-out. This keeps mail from piling up behind a server that does not answer. */
    GError *timeout_error;
    int64_t retry_at;
} Store;

static int64_t timeout_of(const Store *store)
{
    return (int64_t)store->url.timeout * G_USEC_PER_SEC;
}

/* Called with the lock held. */
static void close_idle(Store *store, int64_t idle_before)
{
    for (PkiPgConnection *connection;
         (connection = g_queue_peek_tail(&store->idle)) && connection->idle_since < idle_before;)
        pki_pg_connection_close(g_queue_pop_tail(&store->idle));
}

/* Waits until fewer than MAX_CONNECTIONS are in use. Sets *connection to an idle connection, or to NULL if
 * the caller has to open one. */
static bool pool_acquire(Store *store, PkiPgConnection **connection, GError **error)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&store->lock);
    int64_t now = g_get_monotonic_time();

    while (store->busy == MAX_CONNECTIONS)
        if (!g_cond_wait_until(&store->freed, &store->lock, now + timeout_of(store))
            && store->busy == MAX_CONNECTIONS)
            return pki_database_fail(&store->store, "all connections are waiting for the server", error);
    close_idle(store, now - (int64_t)MAX_IDLE_SECONDS * G_USEC_PER_SEC);
    *connection = g_queue_pop_head(&store->idle);
    store->busy++;
    return true;
}

/* `connection` may be NULL. */
static void pool_release(Store *store, PkiPgConnection *connection)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&store->lock);

    if (connection) {
        connection->idle_since = g_get_monotonic_time();
        g_queue_push_head(&store->idle, connection);
    }
    store->busy--;
    g_cond_signal(&store->freed);
}

static bool may_connect(Store *store, unsigned *host, GError **error)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&store->lock);

    *host = store->host;
    return g_get_monotonic_time() >= store->retry_at
        || pki_database_fail(&store->store, store->timeout_error->message, error);
}

static void record_connect_result(Store *store, unsigned host, const char *timeout_error)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&store->lock);

    store->host = host;
    store->retry_at = timeout_error ? g_get_monotonic_time() + timeout_of(store) : 0;
    g_clear_error(&store->timeout_error);
    if (timeout_error)
        error_set(&store->timeout_error, ERROR_SYSTEM, "%s", timeout_error);
}

static PkiPgConnection *connect_to_any_host(Store *store, GError **error)
{
    g_autoptr(GString) causes = g_string_new(NULL);
    bool timed_out = false;
    unsigned first;

    if (!may_connect(store, &first, error))
        return NULL;
    for (unsigned i = 0; i < store->url.hosts; i++) {
        unsigned host = (first + i) % store->url.hosts;
        g_autoptr(GError) cause = NULL;
        g_autoptr(PkiPgConnection) connection =
            pki_pg_connection_open(&store->store, &store->url, host, &timed_out, &cause);

        if (connection) {
            record_connect_result(store, host, NULL);
            return pki_pg_schema_prepare(connection, error) ? g_steal_pointer(&connection) : NULL;
        }
        g_string_append_printf(causes, "%s%s", i ? "; " : "", cause->message);
    }
    record_connect_result(store, first, timed_out ? causes->str : NULL);
    pki_database_fail(&store->store, causes->str, error);
    return NULL;
}

typedef struct {
    PkiAccess access;
    PkiTransaction *transaction;
    void *data;
} Job;

static bool run_transaction(PkiPgConnection *connection, const Job *job, GError **error)
{
    PkiSession *session = &connection->session;

    connection->answered = false;
    return pki_pg_schema_begin(connection, job->access, error) && job->transaction(session, job->data, error)
        && (job->access == PKI_READ || pki_sql(session, NULL, error, "COMMIT", ""));
}

/* A connection from the pool may be dead, because the server has restarted. Then the other idle connections
 * are dead too, so all are closed. The transaction runs again on a new connection, unless the failure was a
 * time-out. */
static bool run_with_reconnect(Store *store, PkiPgConnection **connection, const Job *job, GError **error)
{
    if (*connection) {
        g_autoptr(GError) cause = NULL;

        if (run_transaction(*connection, job, &cause))
            return true;
        if ((*connection)->answered)
            return fail_with(error, &cause);
        g_mutex_lock(&store->lock);
        close_idle(store, INT64_MAX);
        g_mutex_unlock(&store->lock);
        if ((*connection)->timed_out)
            return fail_with(error, &cause);
        pki_pg_connection_close(*connection);
    }
    *connection = connect_to_any_host(store, error);
    return *connection && run_transaction(*connection, job, error);
}

static bool run(PkiStore *base, PkiAccess access, PkiTransaction *transaction, void *data, GError **error)
{
    Store *store = (Store *)base;
    PkiPgConnection *connection = NULL;

    if (!pool_acquire(store, &connection, error))
        return false;

    bool done = run_with_reconnect(store, &connection, &(Job){access, transaction, data}, error);
    if (!done)
        g_clear_pointer(&connection, pki_pg_connection_close);
    pool_release(store, connection);
    return done;
}

static void disconnect(PkiStore *base)
{
    close_idle((Store *)base, INT64_MAX);
}

static void clear(PkiStore *base)
{
    Store *store = (Store *)base;

    disconnect(base);
    pki_pg_url_clear(&store->url);
    g_clear_error(&store->timeout_error);
    g_cond_clear(&store->freed);
    g_mutex_clear(&store->lock);
}

PkiStore *pki_store_postgresql(const char *url, const char *password_file, GError **error)
{
    static const PkiDbDriver driver = {run, pki_pg_connection_execute, disconnect, clear, .is_shared = true};
    Store *store = g_new0(Store, 1);
    g_autoptr(PkiStore) base = &store->store;

    *base = (PkiStore){&driver, g_strndup(url, strcspn(url, "?"))};
    g_mutex_init(&store->lock);
    g_cond_init(&store->freed);
    if (!pki_pg_url_parse(&store->url, url, password_file, error))
        return NULL;
    base->files = pki_pg_url_files(&store->url);
    return g_steal_pointer(&base);
}
