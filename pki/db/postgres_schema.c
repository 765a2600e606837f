#include "pki/db/postgres_schema.h"

#include "pki/db/schema.h"

#define CREATION_LOCK 0x5345414c47415445 /* "SEALGATE" */
#define DUPLICATE_TABLE "42P07"

enum {
    IDLE_TRANSACTION_MILLISECONDS = 30000
};

static const char *const format_1[] = {
    "CREATE TABLE sealgate_format (version bigint NOT NULL)",
    "INSERT INTO sealgate_format VALUES (0)",
    "CREATE TABLE certificates (address bytea NOT NULL, fingerprint bytea NOT NULL, learned_in bytea,"
    " not_before bigint NOT NULL, der bytea NOT NULL, issuers bytea NOT NULL, PRIMARY KEY (address, "
    "fingerprint))",
    "CREATE INDEX certificates_by_fingerprint ON certificates (fingerprint)",
    "CREATE TABLE correspondents (address bytea NOT NULL, profile bytea NOT NULL, signed_at bigint NOT NULL,"
    " capabilities bytea, PRIMARY KEY (address, profile))",
    "CREATE TABLE fetched (source bytea PRIMARY KEY, issued_at bigint NOT NULL, fetched_at bigint NOT NULL,"
    " keep_until bigint NOT NULL, bytes bytea NOT NULL)",
    "CREATE INDEX fetched_by_end ON fetched (keep_until)",
    NULL,
};

/* The database's default isolation level may be stricter. Then one of two gateways that write at the same
 * time would fail. */
#define BEGIN "BEGIN ISOLATION LEVEL READ COMMITTED"

static bool read_version(PkiSession *session, int64_t *version, GError **error)
{
    *version = 0;
    if (!pki_sql(session, &(PkiRows){pki_row_number, version}, error,
                 "SELECT max(version) FROM sealgate_format", ""))
        return false;
    if (*version < 1)
        return pki_database_fail(session->store, "the table sealgate_format is damaged; restore the database",
                                 error);
    session->is_format_1 = *version == 1;
    return *version <= PKI_FORMAT || pki_database_fail_too_new(session->store, *version, error);
}

/* The version is 0 if the tables do not exist. It does not use to_regclass(), which could miss a table that
 * was created while we waited for a lock. */
static bool find_version(PkiSession *session, int64_t *version, GError **error)
{
    PkiRows tables = {0};

    *version = 0;
    return pki_sql(session, &tables, error,
                   "SELECT 1 FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace"
                   " WHERE relname = 'sealgate_format' AND nspname = ANY (current_schemas(false))",
                   "")
        && (tables.count == 0 || read_version(session, version, error));
}

/* Text is kept as bytea, so that the database's encoding and collation cannot affect it. */
static char *with_our_types(const char *sql)
{
    GString *text = g_string_new(sql);

    g_string_replace(text, " TEXT", " bytea", 0);
    g_string_replace(text, " BLOB", " bytea", 0);
    g_string_replace(text, " INTEGER", " bigint", 0);
    return g_string_free(text, false);
}

static bool apply(PkiPgConnection *connection, const char *const *step, GError **error)
{
    g_autoptr(GError) cause = NULL;

    for (; *step; step++) {
        g_autofree char *sql = with_our_types(*step);

        if (!pki_sql(&connection->session, NULL, &cause, sql, ""))
            break;
    }
    if (!cause)
        return true;
    if (g_str_equal(connection->sqlstate, DUPLICATE_TABLE))
        return fail(
            error, ERROR_SYSTEM,
            "%s, so the database is not a store that sealgate created; give sealgate a database of its own",
            cause->message);
    return fail(error, ERROR_SYSTEM, "%s; to make its tables, sealgate's role must own the database",
                cause->message);
}

/* The version is read again under the lock, as another gateway may be doing the same. */
static bool migrate(PkiPgConnection *connection, GError **error)
{
    PkiSession *session = &connection->session;
    int64_t version;

    if (!pki_sql(session, NULL, error, BEGIN, "")
        || !pki_sql(session, NULL, error, "SELECT pg_advisory_xact_lock($1)", "i", (int64_t)CREATION_LOCK)
        || !find_version(session, &version, error))
        return false;
    if ((version < 1 && !apply(connection, format_1, error))
        || (version < 2 && !apply(connection, pki_format_2_tables, error)))
        return false;
    session->is_format_1 = false;
    return pki_sql(session, NULL, error, "UPDATE sealgate_format SET version = $1", "i", (int64_t)PKI_FORMAT)
        && pki_sql(session, NULL, error, "COMMIT", "");
}

/* The server's lock time-out is 80% of our own time-out. If we gave up first, server processes would pile up
 * behind the lock. The second setting makes sure that a gateway that hangs does not keep rows locked. */
bool pki_pg_schema_prepare(PkiPgConnection *connection, GError **error)
{
    int64_t version;

    return pki_sql(&connection->session, NULL, error,
                   "SELECT set_config('lock_timeout', $1::text, false),"
                   " set_config('idle_in_transaction_session_timeout', $2::text, false)",
                   "ii", (int64_t)connection->timeout * 800, (int64_t)IDLE_TRANSACTION_MILLISECONDS)
        && find_version(&connection->session, &version, error) && (version > 0 || migrate(connection, error));
}

/* A plain read has no BEGIN and COMMIT, so that a look-up takes one round trip. While the store has format 1
 * it takes two, because another gateway may upgrade the store at any time. */
bool pki_pg_schema_begin(PkiPgConnection *connection, PkiAccess access, GError **error)
{
    PkiSession *session = &connection->session;
    int64_t version;

    if (access == PKI_READ)
        return !session->is_format_1 || read_version(session, &version, error);
    if (access == PKI_WRITE && session->is_format_1 && !migrate(connection, error))
        return false;
    return pki_sql(session, NULL, error,
                   access == PKI_WRITE ? BEGIN : "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY", "")
        && read_version(session, &version, error);
}
