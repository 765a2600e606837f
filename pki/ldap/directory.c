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

struct PkiDirectory {
    char *name;
    GStrv addresses;
    unsigned timeout, cache;
    PkiDirectoryServer server;

    GMutex lock;         /* protects the members below; never held while waiting for the server */
    GHashTable *answers; /* address to PkiDirectoryAnswer */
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

PkiDirectory *pki_directory_new(const PkiDirectorySettings *settings, GError **error)
{
    PkiDirectory *directory = g_new0(PkiDirectory, 1);

    directory->name = g_strdup(settings->name);
    directory->addresses = g_strdupv(settings->addresses);
    directory->timeout = settings->timeout;
    directory->cache = settings->cache;
    directory->answers =
        g_hash_table_new_full(g_str_hash, g_str_equal, g_free, (GDestroyNotify)pki_directory_answer_unref);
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

bool pki_directory_covers(const PkiDirectory *directory, const char *address)
{
    for (char **pattern = directory->addresses; pattern && *pattern; pattern++)
        if (text_matches(*pattern, address))
            return true;
    return !directory->addresses;
}

/* Returns the cached answer, or fails during an outage. Returns NULL without an error if the server has to be
 * asked. */
static PkiDirectoryAnswer *cache_get(PkiDirectory *directory, const char *address, GError **error)
{
    PkiDirectoryAnswer *fresh = NULL;

    g_mutex_lock(&directory->lock);
    PkiDirectoryAnswer *answer = g_hash_table_lookup(directory->answers, address);

    if (answer && !is_past(answer->expires))
        fresh = pki_directory_answer_ref(answer);
    else if (directory->outage && !is_past(directory->outage_ends))
        g_propagate_error(error, g_error_copy(directory->outage));
    g_mutex_unlock(&directory->lock);
    return fresh;
}

/* A full cache is emptied, which also removes the expired answers. An answer that defers mail is kept only
 * briefly, so that a corrected entry counts at the next try. */
static void cache_put(PkiDirectory *directory, const char *address, PkiDirectoryAnswer *answer)
{
    size_t cost = answer->size + strlen(address) + ANSWER_OVERHEAD;

    answer->expires = after(answer->certs_error ? MIN(directory->cache, OUTAGE_SECONDS) : directory->cache);
    g_mutex_lock(&directory->lock);
    if (directory->cached_bytes + cost > CACHE_BYTES) {
        g_hash_table_remove_all(directory->answers);
        directory->cached_bytes = 0;
    }
    directory->cached_bytes += cost;
    g_hash_table_replace(directory->answers, g_strdup(address), pki_directory_answer_ref(answer));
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

static PkiDirectoryAnswer *search_server(PkiDirectory *directory, const char *address, GError **error)
{
    int64_t deadline = after(directory->timeout);
    g_autoptr(PkiDirectoryConnection) connection = swap_idle(directory, NULL);
    PkiDirectoryAnswer *answer =
        connection ? pki_directory_search_address(connection, address, deadline, error) : NULL;

    /* The server may have closed the connection while it was idle. */
    if (!answer && (!connection || !is_past(deadline))) {
        g_clear_error(error);
        g_clear_pointer(&connection, pki_directory_connection_free);
        connection = pki_directory_connection_open(&directory->server, MAX_ANSWER, deadline, error);
        answer = connection ? pki_directory_search_address(connection, address, deadline, error) : NULL;
    }
    if (answer) {
        cache_put(directory, address, answer);
        connection = swap_idle(directory, connection);
    } else if (!connection || error_is(*error, ERROR_SYSTEM)) {
        record_outage(directory, *error);
    }
    return answer;
}

static void *fail_to_find(const PkiDirectory *directory, const GError *cause, GError **error)
{
    return fail_null(error, ERROR_SYSTEM, "directory \"%s\": %s", directory->name, cause->message);
}

static PkiDirectoryAnswer *ask(PkiDirectory *directory, const char *address, GError **error)
{
    g_autoptr(GError) cause = NULL;
    PkiDirectoryAnswer *answer = pki_directory_covers(directory, address)
        ? cache_get(directory, address, &cause)
        : pki_directory_answer_new();

    if (!answer && !cause)
        answer = search_server(directory, address, &cause);
    return answer ? answer : fail_to_find(directory, cause, error);
}

GPtrArray *pki_directory_find(PkiDirectory *directory, const char *address, GError **error)
{
    g_autoptr(PkiDirectoryAnswer) answer = ask(directory, address, error);

    if (!answer)
        return NULL;
    if (answer->certs_error)
        return fail_to_find(directory, answer->certs_error, error);

    GPtrArray *certs = pki_certs_new();
    pki_certs_add_all(certs, answer->certs);
    return certs;
}

GStrv pki_directory_find_addresses(PkiDirectory *directory, const char *address, bool *is_group,
                                   GError **error)
{
    g_autoptr(PkiDirectoryAnswer) answer = ask(directory, address, error);

    *is_group = answer && answer->is_group;
    return answer ? g_strdupv(answer->addresses) : NULL;
}

bool pki_directory_is_shared(PkiDirectory *directory, const char *address, bool *shared, GError **error)
{
    g_autoptr(PkiDirectoryAnswer) answer = ask(directory, address, error);

    *shared = answer && answer->is_shared;
    return answer != NULL;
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
