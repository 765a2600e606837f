#include "pki/db/postgres_schema.h"

#include "pki/db/presence.h"
#include "pki/db/schema.h"

#define CREATION_LOCK 0x5345414c47415445       /* "SEALGATE" */
#define READS_FORMAT_2_LOCK 0x5345414c47415432 /* "SEALGAT2"; each of our connections holds it, shared */
#define DUPLICATE_TABLE "42P07"

enum {
    IDLE_TRANSACTION_MILLISECONDS = 30000,
    CHECK_INTERVAL_MILLISECONDS = 100,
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

/* The release that knows only format 1 checks the format when it connects and when it writes. On a connection
 * that is already open it would go on reading, and ignore the new tables. So we end the connections of our
 * own role and program that do not hold the lock, and are not about to take it. */
static bool disconnect_older_gateways(PkiSession *session, GError **error)
{
    return pki_sql(session, NULL, error,
                   "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = current_database()"
                   " AND usename = current_user AND application_name = 'sealgate'"
                   " AND query <> '' AND query NOT LIKE '%pg_advisory_lock_shared%'"
                   " AND pid NOT IN (SELECT pid FROM pg_locks WHERE locktype = 'advisory'"
                   " AND (classid::bigint << 32 | objid::bigint) = $1)",
                   "i", (int64_t)READS_FORMAT_2_LOCK);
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
        || (version < 2
            && !(apply(connection, pki_format_2_tables, error)
                 && pki_presence_give_id(session, version == 1, error))))
        return false;
    session->is_format_1 = false;
    return pki_sql(session, NULL, error, "UPDATE sealgate_format SET version = $1", "i", (int64_t)PKI_FORMAT)
        && pki_sql(session, NULL, error, "COMMIT", "")
        && (version != 1 || disconnect_older_gateways(session, error));
}

/* The server's lock time-out is 80% of our own time-out. If we gave up first, server processes would pile up
 * behind the lock. The second setting makes sure that a gateway that hangs does not keep rows locked. */
bool pki_pg_schema_prepare(PkiPgConnection *connection, GError **error)
{
    PkiSession *session = &connection->session;
    g_auto(PkiExpected) expected = {0};
    int64_t version;

    return pki_presence_expect(session->store, &expected, error)
        && pki_sql(session, NULL, error,
                   "SELECT pg_advisory_lock_shared($3), set_config('lock_timeout', $1::text, false),"
                   " set_config('idle_in_transaction_session_timeout', $2::text, false)",
                   "iii", (int64_t)connection->timeout * 800, (int64_t)IDLE_TRANSACTION_MILLISECONDS,
                   (int64_t)READS_FORMAT_2_LOCK)
        && find_version(session, &version, error)
        && (version > 0
            || (pki_presence_check(session->store, &expected, NULL, error) && migrate(connection, error)));
}

static bool check_format_and_id(PkiPgConnection *connection, GError **error)
{
    PkiSession *session = &connection->session;
    g_auto(PkiExpected) expected = {0};
    int64_t version;

    connection->checked_at = g_get_monotonic_time();
    return pki_presence_expect(session->store, &expected, error) && read_version(session, &version, error)
        && pki_presence_check(session->store, &expected, session, error);
}

/* A plain read has no BEGIN and COMMIT, and needs no check right after another one. So most look-ups take one
 * round trip. A store of format 1 is checked each time, because another gateway may have upgraded it. */
bool pki_pg_schema_begin(PkiPgConnection *connection, PkiAccess access, GError **error)
{
    PkiSession *session = &connection->session;
    int64_t next_check = connection->checked_at + CHECK_INTERVAL_MILLISECONDS * G_TIME_SPAN_MILLISECOND;

    if (access == PKI_READ)
        return (!session->is_format_1 && g_get_monotonic_time() < next_check)
            || check_format_and_id(connection, error);
    if (access >= PKI_WRITE && session->is_format_1
        && !(check_format_and_id(connection, error) && migrate(connection, error)))
        return false;
    return pki_sql(session, NULL, error,
                   access >= PKI_WRITE ? BEGIN : "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY", "")
        && check_format_and_id(connection, error);
}
