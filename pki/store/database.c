#include "pki/store/database.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#define FILE_NAME "store.sqlite"
#define APPLICATION_ID 1397047628 /* "SEAL" */
#define BUSY_MILLISECONDS 5000
#define LEAST_BUSY_MILLISECONDS 10

/* Step n takes format version n to n + 1. Steps are only ever added. */
static const char *const migrations[] = {
    "PRAGMA application_id = " G_STRINGIFY(
        APPLICATION_ID) ";"
                        "CREATE TABLE certificates ("
                        "  address TEXT NOT NULL, fingerprint TEXT NOT NULL,"
                        "  learned_in TEXT," /* the profile; NULL if imported */
                        "  not_before INTEGER NOT NULL, der BLOB NOT NULL, issuers BLOB NOT NULL,"
                        "  PRIMARY KEY (address, fingerprint));"
                        "CREATE INDEX certificates_by_fingerprint ON certificates (fingerprint);"
                        "CREATE TABLE correspondents ("
                        "  address TEXT NOT NULL, profile TEXT NOT NULL, signed_at INTEGER NOT NULL, "
                        "capabilities BLOB,"
                        "  PRIMARY KEY (address, profile));",
};

static void finalize(void *statement)
{
    sqlite3_finalize(statement);
}

void pki_database_init(PkiDatabase *database, const char *folder)
{
    *database = (PkiDatabase){g_strdup(folder), g_build_filename(folder, FILE_NAME, NULL)};
    database->statements = g_hash_table_new_full(g_str_hash, g_str_equal, NULL, finalize);
    g_mutex_init(&database->lock);
}

static void disconnect(PkiDatabase *database)
{
    g_hash_table_remove_all(database->statements);
    g_clear_pointer(&database->connection, sqlite3_close);
}

void pki_database_clear(PkiDatabase *database)
{
    disconnect(database);
    g_hash_table_unref(database->statements);
    g_mutex_clear(&database->lock);
    g_free(database->folder);
    g_free(database->path);
}

static bool refuse(const PkiDatabase *database, GError **error)
{
    return fail(error, ERROR_SYSTEM, "the certificate store %s: %s", database->path,
                sqlite3_errmsg(database->connection));
}

static bool execute(PkiDatabase *database, const char *sql, GError **error)
{
    return sqlite3_exec(database->connection, sql, NULL, NULL, NULL) == SQLITE_OK || refuse(database, error);
}

static int bind_one(PkiStatement *statement, int index, char type, va_list *arguments)
{
    if (type == 'i')
        return sqlite3_bind_int64(statement, index, va_arg(*arguments, int64_t));
    if (type == 't')
        return sqlite3_bind_text(statement, index, va_arg(*arguments, const char *), -1, SQLITE_TRANSIENT);

    GBytes *bytes = va_arg(*arguments, GBytes *);
    if (!bytes)
        return sqlite3_bind_null(statement, index);

    size_t size;
    const void *data = g_bytes_get_data(bytes, &size);
    return sqlite3_bind_blob64(statement, index, size ? data : "", size, SQLITE_TRANSIENT);
}

void pki_database_release(PkiStatement *statement)
{
    sqlite3_reset(statement);
    sqlite3_clear_bindings(statement);
}

PkiStatement *pki_database_prepare(PkiDatabase *database, GError **error, const char *sql, const char *types,
                                   ...)
{
    g_autoptr(PkiStatement) statement = g_hash_table_lookup(database->statements, sql);
    int status = SQLITE_OK;
    va_list arguments;

    if (!statement
        && (status = sqlite3_prepare_v2(database->connection, sql, -1, &statement, NULL)) == SQLITE_OK)
        g_hash_table_insert(database->statements, (char *)sql, statement);
    va_start(arguments, types);
    for (int i = 0; status == SQLITE_OK && types[i]; i++)
        status = bind_one(statement, i + 1, types[i], &arguments);
    va_end(arguments);
    return status == SQLITE_OK || refuse(database, error) ? g_steal_pointer(&statement) : NULL;
}

bool pki_database_step(PkiDatabase *database, PkiStatement *statement, bool *row, GError **error)
{
    int status = statement ? sqlite3_step(statement) : SQLITE_MISUSE;

    *row = status == SQLITE_ROW;
    return statement && (*row || status == SQLITE_DONE || refuse(database, error));
}

bool pki_database_do(PkiDatabase *database, PkiStatement *statement, GError **error)
{
    bool row, done = pki_database_step(database, statement, &row, error);

    g_clear_pointer(&statement, pki_database_release);
    return done;
}

static bool command(PkiDatabase *database, const char *sql, GError **error)
{
    return pki_database_do(database, pki_database_prepare(database, error, sql, ""), error);
}

static bool read_version(PkiDatabase *database, int64_t *version, GError **error)
{
    g_autoptr(PkiStatement) query =
        pki_database_prepare(database, error,
                             "SELECT user_version, application_id, (SELECT count(*) FROM sqlite_master) FROM "
                             "pragma_user_version, pragma_application_id",
                             "");
    bool row;

    if (!pki_database_step(database, query, &row, error))
        return false;
    *version = sqlite3_column_int64(query, 0);
    if (*version < 0
        || (sqlite3_column_int64(query, 1) != APPLICATION_ID && (*version || sqlite3_column_int(query, 2))))
        return fail(error, ERROR_SYSTEM, "%s is not a store of sealgate's", database->path);
    if (*version > (int64_t)G_N_ELEMENTS(migrations))
        return fail(error, ERROR_SYSTEM,
                    "the certificate store %s has format %" G_GINT64_FORMAT
                    ", from a later sealgate; this one reads up to %zu",
                    database->path, *version, G_N_ELEMENTS(migrations));
    return true;
}

/* The version is read again under the write lock, as another process may be doing the same. */
static bool migrate(PkiDatabase *database, GError **error)
{
    int64_t version;

    if (!read_version(database, &version, error))
        return false;
    if (version == G_N_ELEMENTS(migrations))
        return true;
    if (!execute(database, "BEGIN IMMEDIATE", error) || !read_version(database, &version, error))
        return false;
    for (; version < (int64_t)G_N_ELEMENTS(migrations); version++)
        if (!execute(database, migrations[version], error))
            return false;

    g_autofree char *stamp = g_strdup_printf("PRAGMA user_version = %zu; COMMIT", G_N_ELEMENTS(migrations));
    return execute(database, stamp, error);
}

/* A file that root's "cert import" makes must stay writable for the milter, whose folder it is. */
static bool create(const PkiDatabase *database, GError **error)
{
    struct stat folder;

    if (g_mkdir_with_parents(database->folder, 0700) != 0 || stat(database->folder, &folder) != 0)
        return fail_errno(error, "cannot make the state folder %s", database->folder);

    int fd = open(database->path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    if (fd < 0)
        return errno == EEXIST || fail_errno(error, "cannot make %s", database->path);

    bool made = geteuid() != 0 || fchown(fd, folder.st_uid, folder.st_gid) == 0
        || fail_errno(error, "cannot hand over %s", database->path);
    close(fd);
    return made;
}

/* With a write-ahead log, readers and a writer do not wait for each other, and a crash can lose the last
 * transactions but not damage the file. The switch lasts, and does not wait for a lock: if another process is
 * in the way, this connection does without. */
static bool use_log(PkiDatabase *database, GError **error)
{
    int status = sqlite3_exec(database->connection, "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL",
                              NULL, NULL, NULL);

    return status == SQLITE_OK || status == SQLITE_BUSY || refuse(database, error);
}

/* Closing a file drops all the locks that the process has on it, so no other thread may find a new one before
 * create() is done with it. */
static bool find_file(const PkiDatabase *database, bool writes, bool *found, GError **error)
{
    static GMutex creation;
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&creation);

    if ((*found = access(database->path, F_OK) == 0))
        return true;
    if (errno != ENOENT)
        return fail_errno(error, "the certificate store %s", database->path);
    return !writes || (*found = create(database, error));
}

/* The time spent behind other threads counts, or the nth of them would wait n times as long. */
static void wait_no_longer_than(PkiDatabase *database, int64_t deadline)
{
    int64_t left = (deadline - g_get_monotonic_time()) / G_TIME_SPAN_MILLISECOND;

    sqlite3_busy_timeout(database->connection, (int)MAX(left, LEAST_BUSY_MILLISECONDS));
}

static bool connect_to(PkiDatabase *database, bool writes, int64_t deadline, GError **error)
{
    bool found;

    if (!find_file(database, writes, &found, error))
        return false;
    if (!found)
        return true;
    if (sqlite3_open_v2(database->path, &database->connection, SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX,
                        NULL)
        != SQLITE_OK)
        return refuse(database, error);
    wait_no_longer_than(database, deadline);
    return migrate(database, error) && use_log(database, error);
}

bool pki_database_run(PkiDatabase *database, bool writes, PkiTransaction *transaction, void *data,
                      GError **error)
{
    int64_t deadline = g_get_monotonic_time() + BUSY_MILLISECONDS * G_TIME_SPAN_MILLISECOND;
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&database->lock);
    bool done = database->connection || connect_to(database, writes, deadline, error);

    if (done && database->connection) {
        wait_no_longer_than(database, deadline);
        done = command(database, writes ? "BEGIN IMMEDIATE" : "BEGIN", error)
            && transaction(database, data, error) && command(database, "COMMIT", error);
    }
    /* Closing rolls back, and lets the next call find a file that has been mended or replaced. */
    if (!done)
        disconnect(database);
    return done;
}
