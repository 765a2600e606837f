#include "pki/revocation/server_queue.h"

/* In seconds. */
enum {
    FIRST_PAUSE = 2,
    LAST_PAUSE = 5 * 60,
    SILENCE = 4, /* a failure that comes sooner costs little, so each question may try for itself */
    SILENCE_LAPSES = 2 * 60 /* after the time for a retry, if nobody has tried */
};

struct PkiServers {
    GMutex lock; /* of all that changes, in each server too */
    GCond changed;
    GHashTable *by_url;
    unsigned busy;
};

struct PkiServer {
    PkiServers *all;
    unsigned busy;     /* requests under way */
    unsigned answers;  /* so far */
    unsigned failures; /* in a row */
    int64_t retry_at;
    GError *silence; /* or NULL */
};

int64_t pki_uptime(void)
{
    return g_get_monotonic_time() / G_USEC_PER_SEC;
}

int64_t pki_pause_after(unsigned failures)
{
    return MIN(FIRST_PAUSE << MIN(failures, 16), LAST_PAUSE);
}

static void server_free(void *data)
{
    PkiServer *server = data;

    g_clear_error(&server->silence);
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

static bool check_heard(const PkiServer *server, GError **error)
{
    return !server->silence || pki_uptime() > server->retry_at + SILENCE_LAPSES
        || fail(error, ERROR_NO_STATUS, "%s", server->silence->message);
}

bool pki_server_check(PkiServer *server, GError **error)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&server->all->lock);

    return check_heard(server, error);
}

int64_t pki_server_retry_at(PkiServer *server)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&server->all->lock);

    return server->retry_at;
}

/* One question's way to its answer. The functions on it are called with the lock. */
typedef struct {
    PkiServer *server;
    const PkiPatience *patience;
    int64_t deadline; /* monotonic, for its turn */
} Request;

static bool await_change(const Request *request)
{
    PkiServers *all = request->server->all;

    return g_cond_wait_until(&all->changed, &all->lock, request->deadline);
}

/* Until fewer than `most` are under way. */
static bool await_turn(const Request *request, unsigned most, GError **error)
{
    const PkiServer *server = request->server;

    do {
        if (!request->patience->insists && !check_heard(server, error))
            return false;
        if (server->busy < most && server->all->busy < PKI_REQUESTS_IN_ALL)
            return true;
    } while (await_change(request));
    return fail(error, ERROR_LIMIT, "too many requests are waiting for their turn");
}

/* Whether our requests to it end, or it falls silent, with no more than its first `answers`. */
static bool fails_all(const Request *request, unsigned answers)
{
    const PkiServer *server = request->server;

    do {
        if (server->answers != answers)
            return false;
        if (server->busy == 0 || server->silence)
            return true;
    } while (await_change(request));
    return false;
}

static void note_answer(PkiServer *server)
{
    server->answers++;
    server->failures = 0;
    server->retry_at = 0;
    g_clear_error(&server->silence);
}

/* Requests that fail together count once. */
static void note_failure(PkiServer *server, const GError *silence)
{
    if (pki_uptime() >= server->retry_at)
        server->retry_at = pki_uptime() + pki_pause_after(server->failures++);
    if (silence) {
        g_clear_error(&server->silence);
        server->silence = g_error_copy(silence);
    }
}

/* Gives up the lock meanwhile. */
static GBytes *exchange(const Request *request, const PkiQuestion *question, bool *reached, GError **error)
{
    PkiServer *server = request->server;
    unsigned answers = server->answers;
    int64_t silent_from = g_get_monotonic_time() + SILENCE * G_TIME_SPAN_SECOND;

    server->busy++;
    server->all->busy++;
    g_mutex_unlock(&server->all->lock);
    GBytes *bytes = pki_question_fetch(question, request->patience->for_answer, request->patience->cancelled,
                                       reached, error);
    g_mutex_lock(&server->all->lock);
    server->all->busy--;
    server->busy--;

    if (*reached)
        note_answer(server);
    else if (server->answers == answers)
        note_failure(server, g_get_monotonic_time() >= silent_from ? *error : NULL);
    g_cond_broadcast(&server->all->changed);
    return bytes;
}

/* A server that takes fewer requests at once than we send refuses the rest, or lets them time out. That must
 * not pass for an outage, so a request that fails while others are answered is repeated on its own. */
GBytes *pki_server_fetch(PkiServer *server, const PkiQuestion *question, const PkiPatience *patience,
                         GError **error)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&server->all->lock);
    Request request = {server, patience, g_get_monotonic_time() + patience->for_turn * G_TIME_SPAN_SECOND};

    for (unsigned most = PKI_REQUESTS_TO_ONE_URL; await_turn(&request, most, error); most = 1) {
        g_autoptr(GError) cause = NULL;
        unsigned answers = server->answers;
        bool reached;
        GBytes *bytes = exchange(&request, question, &reached, &cause);

        if (bytes)
            return bytes;
        if (reached || fails_all(&request, answers))
            return fail_null(error, ERROR_NO_STATUS, "%s", cause->message);
        if (g_get_monotonic_time() >= request.deadline)
            return fail_null(error, ERROR_LIMIT, "%s, while other requests are under way", cause->message);
    }
    return NULL;
}
