#include "pki/db/presence.h"

#include "base/secret.h"
#include "base/text.h"
#include "pki/db/schema.h"

#include <stdatomic.h>

/* Before the id of a store whose loss was accepted. It sorts after all real ids. */
#define LOST_PREFIX "lost-"
#define ACCEPT_LOSS "\"sealgate store accept-loss\""

enum {
    ID_SIZE = 16
};

/* What this process has seen. It outlives each PkiStore, so that a reload does not forget it. */
static GMutex memory_lock;
static GHashTable *memory;

/* Keeps `value` under the two-part key, unless it is NULL. Returns a copy of what is kept. */
static char *remember(const char *record_path, const char *what, const char *value)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&memory_lock);
    g_autofree char *key = g_strconcat(record_path, "\n", what, NULL);

    if (!memory)
        memory = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free);
    if (value)
        g_hash_table_insert(memory, g_strdup(key), g_strdup(value));
    return g_strdup(g_hash_table_lookup(memory, key));
}

void pki_expected_clear(PkiExpected *expected)
{
    pki_record_clear(&expected->record);
    g_clear_pointer(&expected->seen_id, g_free);
}

/* After the milter has given up root, it may have no right to read the record. Then it uses what it has read
 * before. */
static bool read_record(const PkiStore *store, PkiRecord *record, GError **error)
{
    g_autoptr(GError) cause = NULL;

    if (pki_record_read(store->record_path, record, &cause)) {
        g_autofree char *line = record->id ? g_strconcat(record->id, " ", record->store, NULL) : g_strdup("");

        g_free(remember(store->record_path, "", line));
        return true;
    }

    g_autofree char *line = remember(store->record_path, "", NULL);
    if (line && !error_is(cause, ERROR_MALFORMED))
        return !*line || pki_record_parse(line, record);
    return fail(error, ERROR_SYSTEM, "the certificate store %s cannot be compared with its record: %s; %s",
                store->name, cause->message,
                error_is(cause, ERROR_MALFORMED) ? "restore that file, or run " ACCEPT_LOSS
                                                 : "let all users read that file");
}

bool pki_presence_expect(PkiStore *store, PkiExpected *expected, GError **error)
{
    if (!store->record_path)
        return true;
    if (store->may_be_replaced) {
        expected->is_replaced = g_file_test(store->record_path, G_FILE_TEST_EXISTS);
        return true;
    }
    expected->seen_id = remember(store->record_path, store->name, NULL);
    if (read_record(store, &expected->record, error))
        return true;
    store->has_vanished = true;
    return false;
}

void pki_store_watch(PkiStore *store, const char *record_path)
{
    g_auto(PkiRecord) record = {0};

    g_free(store->record_path);
    store->record_path = g_strdup(record_path);
    read_record(store, &record, NULL);
}

void pki_store_allow_replacement(PkiStore *store, bool allowed)
{
    store->may_be_replaced = allowed;
    store->driver->disconnect(store); /* an open connection is not checked again */
}

static bool add_id_of_row(const PkiValue *row, void *ids, G_GNUC_UNUSED GError **error)
{
    g_ptr_array_add(ids, g_strdup(row[0].data ? row[0].data : ""));
    return true;
}

/* Appends the ids to a GPtrArray. The random ones come first. */
static bool read_ids(PkiSession *session, void *ids, GError **error)
{
    if (!session->is_format_1)
        return pki_sql(session, &(PkiRows){add_id_of_row, ids}, error, "SELECT id FROM store_id ORDER BY id",
                       "");
    g_ptr_array_add(ids, g_strdup(PKI_FORMAT_1_ID));
    return true;
}

static bool has_id(GPtrArray *ids, const char *id)
{
    return id && g_ptr_array_find_with_equal_func(ids, id, g_str_equal, NULL);
}

static bool stands_for(GPtrArray *ids, const char *id)
{
    g_autofree char *lost = id ? g_strconcat(LOST_PREFIX, id, NULL) : NULL;

    return has_id(ids, id) || has_id(ids, lost);
}

static bool fail_vanished(const PkiStore *store, const PkiRecord *record, bool exists, GError **error)
{
    const char *state = exists ? "has been replaced by another one" : "is missing or empty";

    if (!record->id)
        return fail(
            error, ERROR_SYSTEM,
            "the certificate store %s %s, but it was in use before; bring it back, or restart sealgate "
            "to go on without its data",
            store->name, state);
    if (!g_str_equal(record->store, store->name))
        return fail(error, ERROR_SYSTEM,
                    "the certificate store %s does not have the data of %s, which this gateway used before; "
                    "copy the data with \"sealgate store copy --from\", or run " ACCEPT_LOSS
                    " to go on without it",
                    store->name, record->store);
    return fail(
        error, ERROR_SYSTEM,
        "the certificate store %s %s, but %s says that this gateway had data in it; %s, or bring it back "
        "with \"sealgate restore\", or run " ACCEPT_LOSS " to go on without that data",
        store->name, state, store->record_path,
        store->driver->is_shared ? "check that sealgate's role can see its tables"
                                 : "check that its disk is mounted");
}

bool pki_presence_check(PkiStore *store, const PkiExpected *expected, PkiSession *session, GError **error)
{
    g_autoptr(GPtrArray) ids = g_ptr_array_new_with_free_func(g_free);

    if (!store->record_path || store->may_be_replaced)
        return true;
    if (session && !read_ids(session, ids, error))
        return false;
    if ((expected->record.id || expected->seen_id) && !stands_for(ids, expected->record.id)
        && !stands_for(ids, expected->seen_id)) {
        store->has_vanished = true;
        return fail_vanished(store, &expected->record, session != NULL, error);
    }
    if (ids->len > 0)
        g_free(remember(store->record_path, store->name, ids->pdata[0]));
    return true;
}

static bool add_id(PkiSession *session, const char *id, GError **error)
{
    return pki_sql(session, NULL, error, "INSERT INTO store_id VALUES ($1) ON CONFLICT DO NOTHING", "t", id);
}

bool pki_presence_give_id(PkiSession *session, bool was_format_1, GError **error)
{
    Secret random;

    if (!secret_generate(&random, ID_SIZE, error))
        return false;

    g_autofree char *id = text_hex(random.data, random.size);
    return add_id(session, id, error) && (!was_format_1 || add_id(session, PKI_FORMAT_1_ID, error));
}

bool pki_presence_copy_ids(PkiSession *from, PkiSession *to, GError **error)
{
    g_autoptr(GPtrArray) ids = g_ptr_array_new_with_free_func(g_free);
    bool done = read_ids(from, ids, error);

    for (unsigned i = 0; done && i < ids->len; i++)
        done = add_id(to, ids->pdata[i], error);
    return done;
}

/* It calls the driver, because pki_database_run() would write the record after a write. */
static GPtrArray *ids_of(PkiStore *store, PkiAccess access, GError **error)
{
    g_autoptr(GPtrArray) ids = g_ptr_array_new_with_free_func(g_free);

    return store->driver->run(store, access, read_ids, ids, error) ? g_steal_pointer(&ids) : NULL;
}

bool pki_store_was_found_vanished(const PkiStore *store)
{
    return store->has_vanished;
}

bool pki_store_has_vanished(PkiStore *store, GError **why)
{
    g_autoptr(GError) cause = NULL;

    store->has_vanished = false;

    g_autoptr(GPtrArray) ids = ids_of(store, PKI_READ, &cause);
    if (ids || !store->has_vanished)
        return false;
    g_propagate_error(why, g_steal_pointer(&cause));
    return true;
}

/* The record keeps its id if it can, because other gateways may have a copy of the record. */
bool pki_store_identify(PkiStore *store, bool create, char **id, GError **error)
{
    g_auto(PkiRecord) record = {0};
    g_autoptr(GPtrArray) ids = ids_of(store, PKI_READ, error);

    if (ids && ids->len == 0 && create) {
        g_ptr_array_unref(ids);
        ids = ids_of(store, PKI_WRITE, error);
    }
    if (!ids)
        return false;
    if (store->record_path && pki_record_read(store->record_path, &record, NULL) && has_id(ids, record.id)
        && !g_str_equal(record.id, PKI_FORMAT_1_ID))
        *id = g_strdup(record.id);
    else
        *id = ids->len > 0 && pki_record_is_id(ids->pdata[0]) ? g_strdup(ids->pdata[0]) : NULL;
    return true;
}

bool pki_store_contains(PkiStore *store, const char *id, bool *found, GError **error)
{
    g_autoptr(GPtrArray) ids = ids_of(store, PKI_READ, error);

    *found = ids && has_id(ids, id);
    return ids != NULL;
}

bool pki_store_is_recorded(const PkiStore *store)
{
    g_auto(PkiRecord) record = {0};

    return pki_record_read(store->record_path, &record, NULL) && record.id
        && !g_str_equal(record.id, PKI_FORMAT_1_ID) && g_str_equal(record.store, store->name);
}

bool pki_store_record(PkiStore *store, GError **error)
{
    g_autofree char *id = NULL;

    return pki_store_identify(store, false, &id, error)
        && (!id || pki_record_write(store->record_path, id, store->name, error));
}

void pki_store_try_to_record(PkiStore *store)
{
    if (store->record_path && !store->may_be_replaced && !atomic_exchange(&store->has_tried_to_record, true)
        && pki_record_is_writable(store->record_path) && !pki_store_is_recorded(store)
        && !pki_store_record(store, NULL))
        store->has_tried_to_record = false;
}

static bool add_lost_id(PkiSession *session, void *id, GError **error)
{
    g_autofree char *lost = id ? g_strconcat(LOST_PREFIX, id, NULL) : NULL;

    return !lost || add_id(session, lost, error);
}

bool pki_store_accept_loss(PkiStore *store, GError **error)
{
    g_auto(PkiRecord) record = {0};
    bool is_readable = pki_record_read(store->record_path, &record, NULL) && record.id;

    pki_store_allow_replacement(store, true);

    bool done = pki_database_run(store, PKI_WRITE, add_lost_id, record.id, error)
        && ((is_readable && !pki_record_is_writable(store->record_path)) || pki_store_record(store, error));
    pki_store_allow_replacement(store, false);
    return done;
}
