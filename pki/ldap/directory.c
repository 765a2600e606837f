/* Between look-ups, a directory keeps a cache of answers, the last outage, and one open connection. */
#include "pki/ldap/directory.h"

#include "base/text.h"
#include "pki/ldap/connection.h"

#include <string.h>

enum {
    MAX_ANSWER = 1 << 20, /* bytes, for one address */
    CACHE_BYTES = 8 << 20,
    ANSWER_OVERHEAD = 256, /* bytes added to each answer's size, so that empty answers count too */
    OUTAGE_SECONDS = 5,
    IDLE_SECONDS = 30, /* well before a firewall forgets the connection */
};

typedef struct {
    GPtrArray *certs;
    int64_t expires;
} Answer;

struct PkiDirectory {
    char *name;
    GStrv addresses;
    unsigned timeout, cache;
    PkiDirectoryServer server;

    GMutex lock;         /* protects the members below; never held while waiting for the server */
    GHashTable *answers; /* address to Answer */
    size_t cached_bytes;
    GError *outage;
    int64_t outage_ends;
    PkiDirectoryConnection *idle;
    int64_t idle_ends;
};

static int64_t after(unsigned seconds)
{
    return g_get_monotonic_time() + seconds * G_TIME_SPAN_SECOND;
}

static bool is_past(int64_t time)
{
    return g_get_monotonic_time() >= time;
}

static void answer_free(void *data)
{
    Answer *answer = data;

    g_ptr_array_unref(answer->certs);
    g_free(answer);
}

PkiDirectory *pki_directory_new(const PkiDirectorySettings *settings, GError **error)
{
    PkiDirectory *directory = g_new0(PkiDirectory, 1);

    directory->name = g_strdup(settings->name);
    directory->addresses = g_strdupv(settings->addresses);
    directory->timeout = settings->timeout;
    directory->cache = settings->cache;
    directory->answers = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, answer_free);
    g_mutex_init(&directory->lock);
    if (!pki_directory_server_init(&directory->server, settings, error))
        g_clear_pointer(&directory, pki_directory_free);
    return directory;
}

void pki_directory_free(PkiDirectory *directory)
{
    if (!directory)
        return;
    g_clear_pointer(&directory->idle, pki_directory_connection_free);
    g_clear_error(&directory->outage);
    g_hash_table_unref(directory->answers);
    g_mutex_clear(&directory->lock);
    pki_directory_server_clear(&directory->server);
    g_strfreev(directory->addresses);
    g_free(directory->name);
    g_free(directory);
}

static bool covers(const PkiDirectory *directory, const char *address)
{
    for (char **pattern = directory->addresses; pattern && *pattern; pattern++)
        if (text_matches(*pattern, address))
            return true;
    return !directory->addresses;
}

static GPtrArray *copy_certs(const GPtrArray *certs)
{
    GPtrArray *copy = pki_certs_new();

    pki_certs_add_all(copy, certs);
    return copy;
}

/* Returns the cached certificates, or fails during an outage. Returns NULL without an error if the server has
 * to be asked. */
static GPtrArray *cache_get(PkiDirectory *directory, const char *address, GError **error)
{
    GPtrArray *certs = NULL;

    g_mutex_lock(&directory->lock);
    const Answer *answer = g_hash_table_lookup(directory->answers, address);

    if (answer && !is_past(answer->expires))
        certs = copy_certs(answer->certs);
    else if (directory->outage && !is_past(directory->outage_ends))
        g_propagate_error(error, g_error_copy(directory->outage));
    g_mutex_unlock(&directory->lock);
    return certs;
}

/* A full cache is emptied, which also removes the expired answers. */
static void cache_put(PkiDirectory *directory, const char *address, const GPtrArray *certs, size_t size)
{
    Answer answer = {copy_certs(certs), after(directory->cache)};
    size_t cost = size + strlen(address) + ANSWER_OVERHEAD;

    g_mutex_lock(&directory->lock);
    if (directory->cached_bytes + cost > CACHE_BYTES) {
        g_hash_table_remove_all(directory->answers);
        directory->cached_bytes = 0;
    }
    directory->cached_bytes += cost;
    g_hash_table_replace(directory->answers, g_strdup(address), g_memdup2(&answer, sizeof answer));
    g_mutex_unlock(&directory->lock);
}

static void record_outage(PkiDirectory *directory, const GError *cause)
{
    g_mutex_lock(&directory->lock);
    g_clear_error(&directory->outage);
    directory->outage = g_error_copy(cause);
    directory->outage_ends = after(OUTAGE_SECONDS);
    g_mutex_unlock(&directory->lock);
}

/* Keeps `connection`, which may be NULL, for the next look-up. Returns the connection that was kept before,
 * unless it has been idle for too long. */
static PkiDirectoryConnection *swap_idle(PkiDirectory *directory, PkiDirectoryConnection *connection)
{
    g_mutex_lock(&directory->lock);
    PkiDirectoryConnection *before = directory->idle;
    bool stale = is_past(directory->idle_ends);

    directory->idle = connection;
    directory->idle_ends = after(IDLE_SECONDS);
    g_mutex_unlock(&directory->lock);
    if (stale)
        g_clear_pointer(&before, pki_directory_connection_free);
    return before;
}

static GPtrArray *search_server(PkiDirectory *directory, const char *address, GError **error)
{
    int64_t deadline = after(directory->timeout);
    g_autoptr(PkiDirectoryConnection) connection = swap_idle(directory, NULL);
    size_t size = 0;
    GPtrArray *certs =
        connection ? pki_directory_search_certs(connection, address, deadline, &size, error) : NULL;

    /* The server may have closed the connection while it was idle. */
    if (!certs && (!connection || !is_past(deadline))) {
        g_clear_error(error);
        g_clear_pointer(&connection, pki_directory_connection_free);
        connection = pki_directory_connection_open(&directory->server, MAX_ANSWER, deadline, error);
        certs = connection ? pki_directory_search_certs(connection, address, deadline, &size, error) : NULL;
    }
    if (certs) {
        cache_put(directory, address, certs, size);
        connection = swap_idle(directory, connection);
    } else if (!connection || error_is(*error, ERROR_SYSTEM)) {
        record_outage(directory, *error);
    }
    return certs;
}

GPtrArray *pki_directory_find(PkiDirectory *directory, const char *address, GError **error)
{
    g_autoptr(GError) cause = NULL;
    GPtrArray *certs = covers(directory, address) ? cache_get(directory, address, &cause) : pki_certs_new();

    if (!certs && !cause)
        certs = search_server(directory, address, &cause);
    if (cause)
        error_set(error, ERROR_SYSTEM, "directory \"%s\": %s", directory->name, cause->message);
    return certs;
}

bool pki_directory_serves(const PkiDirectory *directory, const char *url)
{
    g_auto(PkiDirectoryCrlUrl) crl_url = {0};

    return pki_directory_crl_url_parse(&crl_url, &directory->server, url, false);
}

/* It opens a separate connection, because a CRL may be far larger than the size limit of the shared one. */
GPtrArray *pki_directory_fetch_crls(const PkiDirectory *directory, const PkiDirectoryCrlRequest *request,
                                    GError **error)
{
    int64_t deadline = after(MIN(directory->timeout, request->seconds));
    g_auto(PkiDirectoryCrlUrl) crl_url = {0};

    if (!pki_directory_crl_url_parse(&crl_url, &directory->server, request->url, request->delta))
        return fail_null(error, ERROR_USAGE, "directory \"%s\" does not serve this URL", directory->name);

    g_autoptr(PkiDirectoryConnection) connection =
        pki_directory_connection_open(&directory->server, request->max_size, deadline, error);
    GPtrArray *values = connection ? pki_directory_search_crls(connection, &crl_url, deadline, error) : NULL;
    if (!values)
        g_prefix_error(error, "directory \"%s\": ", directory->name);
    return values;
}
