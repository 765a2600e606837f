#include "pki/db/postgres_connection.h"

#include <poll.h>
#include <string.h>

/* Type OIDs from pg_type. Its header is only in the PostgreSQL server's package. */
enum {
    BYTEA = 17,
    INT8 = 20,
    INT4 = 23,
};

enum {
    BINARY = 1
};

#define LOCK_NOT_AVAILABLE "55P03"
#define NO_ANSWER "no answer within %u s"

static int64_t deadline_of(const PkiPgConnection *connection)
{
    return g_get_monotonic_time() + (int64_t)connection->timeout * G_USEC_PER_SEC;
}

static bool wait_for(PkiPgConnection *connection, short events, int64_t deadline)
{
    struct pollfd socket = {pki_pq.socket(connection->pq), events};

    for (int64_t left; (left = deadline - g_get_monotonic_time()) > 0;)
        if (poll(&socket, 1, (int)(left / G_TIME_SPAN_MILLISECOND) + 1) > 0)
            return true;
    connection->timed_out = true;
    return false;
}

static char *error_text(const PkiPgConnection *connection)
{
    return connection->timed_out ? g_strdup_printf(NO_ANSWER, connection->timeout)
                                 : pki_pq_tidy(pki_pq.errorMessage(connection->pq));
}

/* By default libpq prints the server's notices. They are meant for the database's administrator, who finds
 * them in the server's log. */
static void drop_notice(G_GNUC_UNUSED void *data, G_GNUC_UNUSED const char *notice)
{
}

static bool finish_connecting(PkiPgConnection *connection)
{
    int64_t deadline = deadline_of(connection);

    if (pki_pq.status(connection->pq) == CONNECTION_BAD)
        return false;
    pki_pq.setNoticeProcessor(connection->pq, drop_notice, NULL);
    for (PostgresPollingStatusType state = PGRES_POLLING_WRITING; state != PGRES_POLLING_OK;
         state = pki_pq.connectPoll(connection->pq))
        if (state == PGRES_POLLING_FAILED
            || !wait_for(connection, state == PGRES_POLLING_READING ? POLLIN : POLLOUT, deadline))
            return false;
    return pki_pq.setnonblocking(connection->pq, true) == 0;
}

PkiPgConnection *pki_pg_connection_open(PkiStore *store, const PkiPgUrl *url, unsigned host, bool *timed_out,
                                        GError **error)
{
    g_autoptr(PkiPgConnection) connection = g_new(PkiPgConnection, 1);

    *connection = (PkiPgConnection){{store}, pki_pg_url_start_connect(url, host), url->timeout};
    if (finish_connecting(connection))
        return g_steal_pointer(&connection);

    g_autofree char *cause = error_text(connection);
    *timed_out = *timed_out || connection->timed_out;
    return fail_null(error, ERROR_SYSTEM, "%s%s", cause,
                     pki_pq.connectionNeedsPassword(connection->pq) ? "; set store_password_file" : "");
}

void pki_pg_connection_close(PkiPgConnection *connection)
{
    pki_pq.finish(connection->pq);
    g_free(connection);
}

/* Text is sent as bytea, so that the database's encoding and collation cannot affect it. */
static bool send_statement(PkiPgConnection *connection, const PkiSql *sql)
{
    int count = (int)strlen(sql->types), sizes[PKI_MAX_VALUES], formats[PKI_MAX_VALUES], unsent;
    const char *values[PKI_MAX_VALUES];
    uint64_t numbers[PKI_MAX_VALUES];
    Oid types[PKI_MAX_VALUES];
    int64_t deadline = deadline_of(connection);

    for (int i = 0; i < count; i++) {
        bool is_number = sql->types[i] == 'i';

        numbers[i] = GUINT64_TO_BE(sql->values[i].number);
        types[i] = is_number ? INT8 : BYTEA;
        values[i] = is_number && sql->values[i].data ? (const char *)&numbers[i] : sql->values[i].data;
        sizes[i] = (int)(is_number ? sizeof numbers[i] : sql->values[i].size);
        formats[i] = BINARY;
    }
    if (!pki_pq.sendQueryParams(connection->pq, sql->sql, count, types, values, sizes, formats, BINARY)
        || !pki_pq.setSingleRowMode(connection->pq))
        return false;
    while ((unsent = pki_pq.flush(connection->pq)) > 0)
        if (!wait_for(connection, POLLIN | POLLOUT, deadline) || !pki_pq.consumeInput(connection->pq))
            return false;
    return unsent == 0;
}

/* It reads twice, because one read may leave part of a TLS record in a buffer, where poll() does not see
 * it. */
static bool await_result(PkiPgConnection *connection)
{
    PGconn *pq = connection->pq;

    for (int64_t deadline = deadline_of(connection); pki_pq.isBusy(pq);)
        if (!wait_for(connection, POLLIN, deadline) || !pki_pq.consumeInput(pq)
            || (pki_pq.isBusy(pq) && !pki_pq.consumeInput(pq)))
            return false;
    return true;
}

static PkiValue read_value(const PGresult *result, int column)
{
    if (pki_pq.getisnull(result, 0, column))
        return (PkiValue){0};

    PkiValue value = {pki_pq.getvalue(result, 0, column), pki_pq.getlength(result, 0, column)};
    Oid type = pki_pq.ftype(result, column);
    uint64_t number = value.size > 0 && (value.data[0] & 0x80) ? UINT64_MAX : 0;

    if (type != INT8 && type != INT4)
        return value;
    for (size_t i = 0; i < value.size; i++)
        number = number << 8 | (uint8_t)value.data[i];
    return (PkiValue){"", .number = (int64_t)number};
}

static bool fail_connection(const PkiPgConnection *connection, const char *message, GError **error)
{
    g_autofree char *cause = message ? pki_pq_tidy(message) : error_text(connection);

    return pki_database_fail(connection->session.store, cause, error);
}

static bool handle_result(PkiPgConnection *connection, const PGresult *result, PkiRows *rows, GError **error)
{
    ExecStatusType status = pki_pq.resultStatus(result);
    PkiValue row[PKI_MAX_VALUES] = {0};

    if (status != PGRES_SINGLE_TUPLE && status != PGRES_TUPLES_OK && status != PGRES_COMMAND_OK) {
        const char *sqlstate = pki_pq.resultErrorField(result, PG_DIAG_SQLSTATE);

        g_strlcpy(connection->sqlstate, sqlstate ? sqlstate : "", sizeof connection->sqlstate);
        connection->timed_out = g_str_equal(connection->sqlstate, LOCK_NOT_AVAILABLE);
        return fail_connection(connection, pki_pq.resultErrorField(result, PG_DIAG_MESSAGE_PRIMARY), error);
    }
    connection->answered = true;
    if (status != PGRES_SINGLE_TUPLE)
        return true;
    for (int i = 0; i < MIN(pki_pq.nfields(result), PKI_MAX_VALUES); i++)
        row[i] = read_value(result, i);
    rows->count++;
    return !rows->read || rows->read(row, rows->data, error);
}

bool pki_pg_connection_execute(PkiSession *session, const PkiSql *sql, PkiRows *rows, GError **error)
{
    PkiPgConnection *connection = (PkiPgConnection *)session;

    if (!send_statement(connection, sql))
        return fail_connection(connection, NULL, error);
    while (await_result(connection)) {
        PGresult *result = pki_pq.getResult(connection->pq);

        if (!result)
            return true;

        bool handled = handle_result(connection, result, rows, error);
        pki_pq.clear(result);
        if (!handled)
            return false;
    }
    return fail_connection(connection, NULL, error);
}
