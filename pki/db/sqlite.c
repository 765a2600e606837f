/* The SQLite driver: the store as a local file. */
#include "pki/db/presence.h"
#include "pki/db/schema.h"
#include "pki/db/sqlite_file.h"

#include <sqlite3.h>
#include <unistd.h>

#define APPLICATION_ID 1397047628 /* "SEAL" */
#define BUSY_MILLISECONDS 5000
#define QUICK_BUSY_MILLISECONDS 500
#define MIN_BUSY_MILLISECONDS 10

static const char format_1[] =
    "CREATE TABLE certificates ("
    "  address TEXT NOT NULL, fingerprint TEXT NOT NULL,"
    "  learned_in TEXT," /* the profile; NULL if imported */
    "  not_before INTEGER NOT NULL, der BLOB NOT NULL, issuers BLOB NOT NULL,"
    "  PRIMARY KEY (address, fingerprint));"
    "CREATE INDEX certificates_by_fingerprint ON certificates (fingerprint);"
    "CREATE TABLE correspondents ("
    "  address TEXT NOT NULL, profile TEXT NOT NULL, signed_at INTEGER NOT NULL, capabilities BLOB,"
    "  PRIMARY KEY (address, profile));"
    "PRAGMA application_id = " G_STRINGIFY(APPLICATION_ID);

/* On PostgreSQL this table is part of format 1. */
static const char table_fetched[] =
    "CREATE TABLE fetched (source TEXT PRIMARY KEY, issued_at INTEGER NOT NULL, fetched_at INTEGER NOT NULL,"
    "  keep_until INTEGER NOT NULL, bytes BLOB NOT NULL);"
    "CREATE INDEX fetched_by_end ON fetched (keep_until);";

typedef struct {
    PkiSession session;
    GMutex lock;
    sqlite3 *handle;        /* NULL until the file exists and has been used */
    struct stat file;       /* of the file that is open */
    GHashTable *statements; /* from SQL to its compiled form, for as long as the connection lasts */
} Connection;

/* Two connections, so that look-ups go on while a write waits for another process. */
typedef struct {
    PkiStore store;
    PkiOwner *owner; /* may be NULL */
    Connection reader, writer;
} Store;

static bool fail_connection(const Connection *connection, GError **error)
{
    return pki_database_fail(connection->session.store, sqlite3_errmsg(connection->handle), error);
}

static bool run_script(Connection *connection, const char *sql, GError **error)
{
    return sqlite3_exec(connection->handle, sql, NULL, NULL, NULL) == SQLITE_OK
        || fail_connection(connection, error);
}

/* SQLite treats $1 as a named parameter, so its index has to be looked up. */
static int bind_one(sqlite3_stmt *statement, int number, char type, const PkiValue *value)
{
    char name[8];

    g_snprintf(name, sizeof name, "$%d", number);

    int index = sqlite3_bind_parameter_index(statement, name);
    if (!value->data)
        return sqlite3_bind_null(statement, index);
    if (type == 'i')
        return sqlite3_bind_int64(statement, index, value->number);
    if (type == 't')
        return sqlite3_bind_text64(statement, index, value->data, value->size, SQLITE_STATIC, SQLITE_UTF8);
    return sqlite3_bind_blob64(statement, index, value->data, value->size, SQLITE_STATIC);
}

static bool read_row(sqlite3_stmt *statement, PkiRows *rows, GError **error)
{
    PkiValue row[PKI_MAX_VALUES] = {0};

    for (int i = 0; i < MIN(sqlite3_column_count(statement), PKI_MAX_VALUES); i++) {
        if (sqlite3_column_type(statement, i) == SQLITE_INTEGER) {
            row[i] = (PkiValue){"", .number = sqlite3_column_int64(statement, i)};
        } else {
            row[i].data = (const char *)sqlite3_column_text(statement, i);
            row[i].size = sqlite3_column_bytes(statement, i);
        }
    }
    rows->count++;
    return !rows->read || rows->read(row, rows->data, error);
}

static bool step(Connection *connection, sqlite3_stmt *statement, const PkiSql *sql, PkiRows *rows,
                 GError **error)
{
    int status;

    for (int i = 0; sql->types[i]; i++)
        if (bind_one(statement, i + 1, sql->types[i], &sql->values[i]) != SQLITE_OK)
            return fail_connection(connection, error);
    while ((status = sqlite3_step(statement)) == SQLITE_ROW)
        if (!read_row(statement, rows, error))
            return false;
    return status == SQLITE_DONE || fail_connection(connection, error);
}

static bool execute(PkiSession *session, const PkiSql *sql, PkiRows *rows, GError **error)
{
    Connection *connection = (Connection *)session;
    sqlite3_stmt *statement = g_hash_table_lookup(connection->statements, sql->sql);

    if (!statement) {
        if (sqlite3_prepare_v2(connection->handle, sql->sql, -1, &statement, NULL) != SQLITE_OK)
            return fail_connection(connection, error);
        g_hash_table_insert(connection->statements, (char *)sql->sql, statement);
    }

    bool done = step(connection, statement, sql, rows, error);
    sqlite3_reset(statement);
    sqlite3_clear_bindings(statement);
    return done;
}

static bool has_table(Connection *connection, const char *name, bool *found, GError **error)
{
    PkiRows tables = {0};
    bool done = pki_sql(&connection->session, &tables, error, "SELECT 1 FROM sqlite_master WHERE name = $1",
                        "t", name);

    *found = tables.count > 0;
    return done;
}

/* The query gives the version -1 for a database that sealgate did not create. A file that says 2, but has
 * only added the table `fetched` to format 1, counts as format 1. */
static bool read_version(Connection *connection, int64_t *version, GError **error)
{
    PkiSession *session = &connection->session;
    bool has_fetched, has_id;

    if (!pki_sql(session, &(PkiRows){pki_row_number, version}, error,
                 "SELECT iif(application_id = $1 OR (user_version = 0 AND NOT EXISTS (SELECT 1 FROM "
                 "sqlite_master)),"
                 " user_version, -1) FROM pragma_user_version, pragma_application_id",
                 "i", (int64_t)APPLICATION_ID))
        return false;
    if (*version < 0)
        return fail(error, ERROR_SYSTEM, "%s is not a store that sealgate created", session->store->name);
    if (*version > PKI_FORMAT)
        return pki_database_fail_too_new(session->store, *version, error);
    if (!has_table(connection, "fetched", &has_fetched, error)
        || !has_table(connection, "store_id", &has_id, error))
        return false;
    if (*version == 2 && !has_id)
        *version = 1;
    session->is_format_1 = *version == 1;
    session->lacks_fetched = *version < 2 && !has_fetched;
    return true;
}

static bool add_format_2(Connection *connection, bool is_upgrade, GError **error)
{
    g_autofree char *stamp = g_strdup_printf("PRAGMA user_version = %d", PKI_FORMAT);

    if (connection->session.lacks_fetched && !run_script(connection, table_fetched, error))
        return false;
    for (const char *const *table = pki_format_2_tables; *table; table++)
        if (!run_script(connection, *table, error))
            return false;
    connection->session.is_format_1 = connection->session.lacks_fetched = false;
    return pki_presence_give_id(&connection->session, is_upgrade, error)
        && run_script(connection, stamp, error);
}

/* Only a write upgrades the format, so that the older release which made the file can still use it after we
 * have read it. The version is read again under the write lock, because another process may be upgrading
 * too. */
static bool migrate(Connection *connection, bool writes, GError **error)
{
    int64_t version = 0;

    if (!read_version(connection, &version, error))
        return false;
    if (version == PKI_FORMAT || (version == 1 && !writes))
        return true;
    return run_script(connection, "BEGIN IMMEDIATE", error) && read_version(connection, &version, error)
        && (version > 0 || run_script(connection, format_1, error))
        && (version > 1 || add_format_2(connection, version == 1, error))
        && run_script(connection, "COMMIT", error);
}

/* With a write-ahead log, readers and a writer do not wait for each other, and a crash can lose the last
 * transactions but cannot damage the file. The mode is stored in the file. Switching to it does not wait for
 * a lock: if another process holds one, this connection works without the log. */
static bool enable_wal(Connection *connection, GError **error)
{
    int status = sqlite3_exec(connection->handle, "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL",
                              NULL, NULL, NULL);

    return status == SQLITE_OK || status == SQLITE_BUSY || fail_connection(connection, error);
}

/* The time spent waiting for other threads counts towards the deadline. Otherwise the nth thread would wait n
 * times as long. */
static void set_busy_deadline(Connection *connection, int64_t deadline)
{
    int64_t left = (deadline - g_get_monotonic_time()) / G_TIME_SPAN_MILLISECOND;

    sqlite3_busy_timeout(connection->handle, (int)MAX(left, MIN_BUSY_MILLISECONDS));
}

/* An emptied file is replaced and not used again, because a running milter may still have it open. */
static bool find_file(Store *store, const PkiExpected *expected, bool writes, struct stat *file,
                      GError **error)
{
    const char *path = store->store.name;

    if (!pki_sqlite_file_find(path, false, NULL, file, error))
        return false;
    if (file->st_size > 0)
        return true;
    if (!pki_presence_check(&store->store, expected, NULL, error))
        return false;
    if (expected->is_replaced && S_ISREG(file->st_mode))
        unlink(path);
    return pki_sqlite_file_find(path, writes, store->owner, file, error);
}

static bool open_connection(Store *store, Connection *connection, bool writes, int64_t deadline,
                            GError **error)
{
    PkiStore *base = &store->store;
    g_auto(PkiExpected) expected = {0};
    int64_t version = 0;

    if (!pki_presence_expect(base, &expected, error)
        || !find_file(store, &expected, writes, &connection->file, error))
        return false;
    if (connection->file.st_mode == 0)
        return true;
    if (sqlite3_open_v2(base->name, &connection->handle, SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX, NULL)
        != SQLITE_OK)
        return fail_connection(connection, error);
    set_busy_deadline(connection, deadline);
    return read_version(connection, &version, error)
        && pki_presence_check(base, &expected, version > 0 ? &connection->session : NULL, error)
        && migrate(connection, writes, error)
        && (version > 0 || pki_presence_check(base, &expected, &connection->session, error))
        && enable_wal(connection, error);
}

static void disconnect(Connection *connection)
{
    /* On closing, SQLite would write its log into an emptied file, or delete the log of a new file. */
    if (connection->handle && !pki_sqlite_file_is_same(connection->session.store->name, &connection->file))
        sqlite3_db_config(connection->handle, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
    g_hash_table_remove_all(connection->statements);
    g_clear_pointer(&connection->handle, sqlite3_close);
}

static bool lock_before(Connection *connection, int64_t deadline)
{
    while (!g_mutex_trylock(&connection->lock)) {
        if (g_get_monotonic_time() >= deadline)
            return false;
        g_usleep(G_TIME_SPAN_MILLISECOND);
    }
    return true;
}

static bool run(PkiStore *base, PkiAccess access, PkiTransaction *transaction, void *data, GError **error)
{
    Store *store = (Store *)base;
    bool writes = access >= PKI_WRITE;
    Connection *connection = writes ? &store->writer : &store->reader;
    int64_t patience = access == PKI_QUICK_WRITE ? QUICK_BUSY_MILLISECONDS : BUSY_MILLISECONDS;
    int64_t deadline = g_get_monotonic_time() + patience * G_TIME_SPAN_MILLISECOND;

    if (access != PKI_QUICK_WRITE)
        g_mutex_lock(&connection->lock);
    else if (!lock_before(connection, deadline))
        return pki_database_fail(base, "another write has not ended in time", error);

    /* An open connection would go on reading a file that has been deleted. */
    if (connection->handle && !pki_sqlite_file_is_same(base->name, &connection->file))
        disconnect(connection);

    bool done = connection->handle || open_connection(store, connection, writes, deadline, error);
    if (done && connection->handle) {
        set_busy_deadline(connection, deadline);
        /* A write may have upgraded the format since this connection was opened. */
        done = (!connection->session.is_format_1 || migrate(connection, writes, error))
            && pki_sql(&connection->session, NULL, error, writes ? "BEGIN IMMEDIATE" : "BEGIN", "")
            && transaction(&connection->session, data, error)
            && pki_sql(&connection->session, NULL, error, "COMMIT", "");
    }
    /* Closing rolls the transaction back. It also lets the next call open a file that has been repaired or
     * replaced. */
    if (!done)
        disconnect(connection);
    g_mutex_unlock(&connection->lock);
    return done;
}

static void finalize(void *statement)
{
    sqlite3_finalize(statement);
}

static void connection_init(Connection *connection, PkiStore *store)
{
    connection->session.store = store;
    connection->statements = g_hash_table_new_full(g_str_hash, g_str_equal, NULL, finalize);
    g_mutex_init(&connection->lock);
}

static void connection_clear(Connection *connection)
{
    disconnect(connection);
    g_hash_table_unref(connection->statements);
    g_mutex_clear(&connection->lock);
}

static void disconnect_both(PkiStore *base)
{
    disconnect(&((Store *)base)->reader);
    disconnect(&((Store *)base)->writer);
}

static void clear(PkiStore *base)
{
    Store *store = (Store *)base;

    connection_clear(&store->reader);
    connection_clear(&store->writer);
    g_free(store->owner);
}

PkiStore *pki_store_sqlite(const char *folder, const PkiOwner *owner)
{
    static const PkiDbDriver driver = {run, execute, disconnect_both, clear};
    Store *store = g_new0(Store, 1);

    store->store = (PkiStore){&driver, g_build_filename(folder, PKI_STORE_FILE, NULL)};
    store->owner = g_memdup2(owner, sizeof *owner);
    connection_init(&store->reader, &store->store);
    connection_init(&store->writer, &store->store);
    return &store->store;
}
