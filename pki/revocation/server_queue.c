#include "pki/revocation/server_queue.h"

/* In seconds. */
enum {
    MIN_RETRY_DELAY = 2,
    MAX_RETRY_DELAY = 5 * 60,
    /* A failure that takes this long marks the server as unresponsive. A faster failure costs little, so each
     * query may still try the server. */
    SLOW_FAILURE = 4,
    /* The mark ends this long after the time for a retry, if nobody has retried. */
    FORGET_SLOW_FAILURE = 2 * 60
};

struct PkiServers {
    GMutex lock; /* protects everything that changes, also in each server */
    GCond changed;
    GHashTable *by_url;
    unsigned in_progress;
};

struct PkiServer {
    PkiServers *all;
    unsigned in_progress; /* requests */
    unsigned answers;     /* how many requests it has answered */
    unsigned failures;    /* consecutive failures */
    int64_t retry_at;
    GError *slow_failure; /* why the server is marked as unresponsive, or NULL */
};

int64_t pki_uptime(void)
{
    return g_get_monotonic_time() / G_USEC_PER_SEC;
}

int64_t pki_retry_delay(unsigned failures)
{
    return MIN(MIN_RETRY_DELAY << MIN(failures, 16), MAX_RETRY_DELAY);
}

static void server_free(void *data)
{
    PkiServer *server = data;

    g_clear_error(&server->slow_failure);
    g_free(server);
}

PkiServers *pki_servers_new(void)
{
    PkiServers *servers = g_new0(PkiServers, 1);

    g_mutex_init(&servers->lock);
    g_cond_init(&servers->changed);
    servers->by_url = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, server_free);
    return servers;
}

void pki_servers_free(PkiServers *servers)
{
    g_hash_table_unref(servers->by_url);
    g_cond_clear(&servers->changed);
    g_mutex_clear(&servers->lock);
    g_free(servers);
}

PkiServer *pki_servers_find(PkiServers *servers, const char *url)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&servers->lock);
    PkiServer *server = g_hash_table_lookup(servers->by_url, url);

    if (!server) {
        server = g_memdup2(&(PkiServer){servers}, sizeof *server);
        g_hash_table_insert(servers->by_url, g_strdup(url), server);
    }
    return server;
}

static bool check_responsive(const PkiServer *server, GError **error)
{
    return !server->slow_failure || pki_uptime() > server->retry_at + FORGET_SLOW_FAILURE
        || fail(error, ERROR_NO_STATUS, "%s", server->slow_failure->message);
}

bool pki_server_check_responsive(PkiServer *server, GError **error)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&server->all->lock);

    return check_responsive(server, error);
}

int64_t pki_server_retry_at(PkiServer *server)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&server->all->lock);

    return server->retry_at;
}

/* The state of one pki_server_fetch(). The functions that take it are called with the lock held. */
typedef struct {
    PkiServer *server;
    const PkiFetchOptions *options;
    int64_t deadline; /* when it stops waiting in the queue, as a g_get_monotonic_time() */
} Request;

static bool await_change(const Request *request)
{
    PkiServers *all = request->server->all;

    return g_cond_wait_until(&all->changed, &all->lock, request->deadline);
}

/* Waits until the server has fewer than `limit` requests in progress, and the total is below its limit
 * too. */
static bool await_free_slot(const Request *request, unsigned limit, GError **error)
{
    const PkiServer *server = request->server;

    do {
        if (!request->options->even_if_unresponsive && !check_responsive(server, error))
            return false;
        if (server->in_progress < limit && server->all->in_progress < PKI_MAX_REQUESTS)
            return true;
    } while (await_change(request));
    return fail(error, ERROR_LIMIT, "too many requests are waiting for their turn");
}

/* Waits for our other requests to the server. Returns true if they all end, or the server is marked as
 * unresponsive, while its count of answers stays at `answers`. */
static bool all_requests_fail(const Request *request, unsigned answers)
{
    const PkiServer *server = request->server;

    do {
        if (server->answers != answers)
            return false;
        if (server->in_progress == 0 || server->slow_failure)
            return true;
    } while (await_change(request));
    return false;
}

static void record_answer(PkiServer *server)
{
    server->answers++;
    server->failures = 0;
    server->retry_at = 0;
    g_clear_error(&server->slow_failure);
}

/* Requests that fail before the next retry time count as one failure. */
static void record_failure(PkiServer *server, const GError *slow_failure)
{
    if (pki_uptime() >= server->retry_at)
        server->retry_at = pki_uptime() + pki_retry_delay(server->failures++);
    if (slow_failure) {
        g_clear_error(&server->slow_failure);
        server->slow_failure = g_error_copy(slow_failure);
    }
}

/* Releases the lock during the request. */
static GBytes *send_request(const Request *request, const PkiQuery *query, bool *reached, GError **error)
{
    PkiServer *server = request->server;
    unsigned answers = server->answers;
    int64_t slow_from = g_get_monotonic_time() + SLOW_FAILURE * G_TIME_SPAN_SECOND;

    server->in_progress++;
    server->all->in_progress++;
    g_mutex_unlock(&server->all->lock);
    GBytes *bytes =
        pki_query_fetch(query, request->options->answer_timeout, request->options->cancelled, reached, error);
    g_mutex_lock(&server->all->lock);
    server->all->in_progress--;
    server->in_progress--;

    if (*reached)
        record_answer(server);
    else if (server->answers == answers)
        record_failure(server, g_get_monotonic_time() >= slow_from ? *error : NULL);
    g_cond_broadcast(&server->all->changed);
    return bytes;
}

/* A server that accepts fewer parallel requests than we send refuses the others, or lets them time out. That
 * must not be treated as an outage. So a request that fails while other requests are answered is repeated
 * when no other request to that server is in progress. */
GBytes *pki_server_fetch(PkiServer *server, const PkiQuery *query, const PkiFetchOptions *options,
                         GError **error)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&server->all->lock);
    Request request = {server, options, g_get_monotonic_time() + options->queue_timeout * G_TIME_SPAN_SECOND};

    for (unsigned limit = PKI_MAX_REQUESTS_PER_URL; await_free_slot(&request, limit, error); limit = 1) {
        g_autoptr(GError) cause = NULL;
        unsigned answers = server->answers;
        bool reached;
        GBytes *bytes = send_request(&request, query, &reached, &cause);

        if (bytes)
            return bytes;
        if (reached || all_requests_fail(&request, answers))
            return fail_null(error, ERROR_NO_STATUS, "%s", cause->message);
        if (g_get_monotonic_time() >= request.deadline)
            return fail_null(error, ERROR_LIMIT, "%s, while other requests are in progress", cause->message);
    }
    return NULL;
}
