#include "pki/trust/marked_keys.h"

#include "base/text.h"
#include "pki/db/presence.h"
#include "pki/trust/marks_file.h"

#define NEVER INT64_MIN
#define LONG_AGO (NEVER + 1)
#define NO_VERSION (-1)

/* When a key got each kind of mark; 0 if it does not have it. */
typedef struct {
    int64_t blocked_at, retired_at;
} Dates;

struct PkiMarkedKeys {
    PkiStore *store;
    char *path;        /* of the local copy */
    GMutex lock;       /* protects the members below */
    GHashTable *dates; /* from a key's id to its Dates; it is replaced, and never changed */
    int64_t version;
    int64_t read_at;     /* when the read that gave `dates` began */
    int64_t recalled_at; /* when the file last stood in for the store */
    bool is_saved;       /* the file has what the store had at the last read */
};

static GHashTable *dates_new(void)
{
    return g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free);
}

PkiMarkedKeys *pki_marked_keys_new(PkiStore *store, const char *state)
{
    PkiMarkedKeys *keys = g_new(PkiMarkedKeys, 1);

    *keys = (PkiMarkedKeys){store, g_build_filename(state, PKI_MARKS_FILE, NULL), .dates = dates_new(),
                            .read_at = NEVER, .recalled_at = NEVER};
    g_mutex_init(&keys->lock);
    return keys;
}

void pki_marked_keys_free(PkiMarkedKeys *keys)
{
    if (!keys)
        return;
    g_hash_table_unref(keys->dates);
    g_mutex_clear(&keys->lock);
    g_free(keys->path);
    g_free(keys);
}

static int64_t *date_of(Dates *dates, PkiMarkKind kind)
{
    return kind == PKI_RETIRED ? &dates->retired_at : &dates->blocked_at;
}

static void add_mark(const char *key_id, PkiMarkKind kind, int64_t marked_at, void *table)
{
    Dates *dates = g_hash_table_lookup(table, key_id);

    if (!dates)
        g_hash_table_insert(table, g_strdup(key_id), dates = g_new0(Dates, 1));
    *date_of(dates, kind) = MAX(marked_at, 1);
}

static bool save(const PkiMarkedKeys *keys)
{
    g_autoptr(GPtrArray) entries = g_ptr_array_new_with_free_func(g_free);
    GHashTableIter each;
    void *key_id, *value;

    for (g_hash_table_iter_init(&each, keys->dates); g_hash_table_iter_next(&each, &key_id, &value);) {
        const Dates *dates = value;

        if (dates->blocked_at)
            g_ptr_array_add(entries, pki_marks_file_entry(key_id, PKI_BLOCKED, dates->blocked_at));
        if (dates->retired_at)
            g_ptr_array_add(entries, pki_marks_file_entry(key_id, PKI_RETIRED, dates->retired_at));
    }
    return pki_marks_file_write(keys->path, entries, NULL);
}

/* The lock is not held while the store is read. If several threads read at once, the read that began last
 * wins. */
bool pki_marked_keys_update(PkiMarkedKeys *keys, int64_t moment, GError **error)
{
    g_mutex_lock(&keys->lock);
    g_autoptr(GHashTable) known = g_hash_table_ref(keys->dates);
    int64_t known_version = keys->version, version = known_version;
    bool is_current = keys->read_at > moment;
    g_mutex_unlock(&keys->lock);

    if (is_current)
        return true;

    g_autoptr(GHashTable) changed = dates_new();
    int64_t read_at = g_get_monotonic_time();
    if (!pki_store_poll_marks(keys->store, &version, add_mark, changed, error))
        return false;

    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&keys->lock);
    if (read_at >= keys->read_at) {
        g_hash_table_unref(keys->dates);
        keys->dates = g_hash_table_ref(version == known_version ? known : changed);
        if (version != keys->version || keys->read_at <= LONG_AGO)
            keys->is_saved = save(keys);
        keys->version = version;
        keys->read_at = read_at;
    }
    return true;
}

bool pki_marked_keys_update_for_signing(PkiMarkedKeys *keys, int64_t moment, GError **error)
{
    g_autoptr(GError) cause = NULL;
    g_autoptr(GHashTable) recalled = dates_new();

    g_mutex_lock(&keys->lock);
    bool is_recalled = keys->recalled_at > moment;
    g_mutex_unlock(&keys->lock);
    if (is_recalled || pki_marked_keys_update(keys, moment, &cause))
        return true;

    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&keys->lock);
    if (keys->read_at > moment)
        return true;
    if (pki_store_was_found_vanished(keys->store) || (keys->read_at > LONG_AGO && !keys->is_saved)
        || !pki_marks_file_read(keys->path, add_mark, recalled, NULL))
        return fail_with(error, &cause);
    g_hash_table_unref(keys->dates);
    keys->dates = g_steal_pointer(&recalled);
    keys->version = NO_VERSION;
    keys->read_at = LONG_AGO;
    keys->recalled_at = g_get_monotonic_time();
    return true;
}

static int64_t marked_at(PkiMarkedKeys *keys, X509 *cert, PkiMarkKind kind)
{
    g_mutex_lock(&keys->lock);
    g_autoptr(GHashTable) table = g_hash_table_ref(keys->dates);
    g_mutex_unlock(&keys->lock);

    g_autofree char *key_id = g_hash_table_size(table) > 0 ? pki_cert_key_id(cert) : NULL;
    Dates *dates = key_id ? g_hash_table_lookup(table, key_id) : NULL;
    return dates ? *date_of(dates, kind) : 0;
}

bool pki_marked_keys_check(PkiMarkedKeys *keys, X509 *cert, PkiMarkKind kind, GError **error)
{
    if (!keys)
        return true;
    if (!pki_marked_keys_update(keys, NEVER, error))
        return false;

    int64_t since = marked_at(keys, cert, kind);
    if (!since)
        return true;

    g_autofree char *date = text_date(since);
    return kind == PKI_RETIRED
        ? fail_detailed(error, ERROR_UNTRUSTED, ERROR_DETAIL_RETIRED, "was retired on %s", date)
        : fail_detailed(error, ERROR_REVOKED, ERROR_DETAIL_BLOCKED, "was blocked on %s", date);
}

bool pki_marked_keys_has(PkiMarkedKeys *keys, X509 *cert, PkiMarkKind kind)
{
    return marked_at(keys, cert, kind) != 0;
}
