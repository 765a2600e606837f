#include "pki/db/postgres_connection.h"

#include <poll.h>
#include <string.h>

/* From pg_type, whose header only the server's package has. */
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

static int64_t deadline_of(const PkiPgConnection *link)
{
    return g_get_monotonic_time() + (int64_t)link->patience * G_USEC_PER_SEC;
}

static bool wait_for(PkiPgConnection *link, short events, int64_t deadline)
{
    struct pollfd socket = {pki_pq.socket(link->connection), events};

    for (int64_t left; (left = deadline - g_get_monotonic_time()) > 0;)
        if (poll(&socket, 1, (int)(left / G_TIME_SPAN_MILLISECOND) + 1) > 0)
            return true;
    link->timed_out = true;
    return false;
}

static char *trouble_of(const PkiPgConnection *link)
{
    return link->timed_out ? g_strdup_printf(NO_ANSWER, link->patience)
                           : pki_pq_tidy(pki_pq.errorMessage(link->connection));
}

/* libpq would print them. They are for the database's administrator, who has them in the server's log. */
static void drop_notice(G_GNUC_UNUSED void *data, G_GNUC_UNUSED const char *notice)
{
}

static bool finish_connecting(PkiPgConnection *link)
{
    int64_t deadline = deadline_of(link);

    if (pki_pq.status(link->connection) == CONNECTION_BAD)
        return false;
    pki_pq.setNoticeProcessor(link->connection, drop_notice, NULL);
    for (PostgresPollingStatusType state = PGRES_POLLING_WRITING; state != PGRES_POLLING_OK;
         state = pki_pq.connectPoll(link->connection))
        if (state == PGRES_POLLING_FAILED
            || !wait_for(link, state == PGRES_POLLING_READING ? POLLIN : POLLOUT, deadline))
            return false;
    return pki_pq.setnonblocking(link->connection, true) == 0;
}

PkiPgConnection *pki_pg_connection_open(const PkiStore *store, const PkiPgServer *server, unsigned host,
                                        bool *silent, GError **error)
{
    g_autoptr(PkiPgConnection) link = g_new(PkiPgConnection, 1);

    *link = (PkiPgConnection){{store}, pki_pg_server_call(server, host), server->patience};
    if (finish_connecting(link))
        return g_steal_pointer(&link);

    g_autofree char *cause = trouble_of(link);
    *silent = *silent || link->timed_out;
    return fail_null(error, ERROR_SYSTEM, "%s%s", cause,
                     pki_pq.connectionNeedsPassword(link->connection) ? "; set store_password_file" : "");
}

void pki_pg_connection_close(PkiPgConnection *link)
{
    pki_pq.finish(link->connection);
    g_free(link);
}

/* Text goes as bytea, so that no encoding or collation has a say in it. */
static bool send_statement(PkiPgConnection *link, const PkiSql *sql)
{
    int count = (int)strlen(sql->types), sizes[PKI_MAX_VALUES], formats[PKI_MAX_VALUES], unsent;
    const char *values[PKI_MAX_VALUES];
    uint64_t numbers[PKI_MAX_VALUES];
    Oid types[PKI_MAX_VALUES];
    int64_t deadline = deadline_of(link);

    for (int i = 0; i < count; i++) {
        bool is_number = sql->types[i] == 'i';

        numbers[i] = GUINT64_TO_BE(sql->values[i].number);
        types[i] = is_number ? INT8 : BYTEA;
        values[i] = is_number ? (const char *)&numbers[i] : sql->values[i].data;
        sizes[i] = (int)(is_number ? sizeof numbers[i] : sql->values[i].size);
        formats[i] = BINARY;
    }
    if (!pki_pq.sendQueryParams(link->connection, sql->sql, count, types, values, sizes, formats, BINARY)
        || !pki_pq.setSingleRowMode(link->connection))
        return false;
    while ((unsent = pki_pq.flush(link->connection)) > 0)
        if (!wait_for(link, POLLIN | POLLOUT, deadline) || !pki_pq.consumeInput(link->connection))
            return false;
    return unsent == 0;
}

/* It reads twice, as one read may leave half of a TLS record where poll() does not see it. */
static bool await_result(PkiPgConnection *link)
{
    PGconn *connection = link->connection;

    for (int64_t deadline = deadline_of(link); pki_pq.isBusy(connection);)
        if (!wait_for(link, POLLIN, deadline) || !pki_pq.consumeInput(connection)
            || (pki_pq.isBusy(connection) && !pki_pq.consumeInput(connection)))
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

static bool refuse(const PkiPgConnection *link, const char *complaint, GError **error)
{
    g_autofree char *cause = complaint ? pki_pq_tidy(complaint) : trouble_of(link);

    return pki_database_refuse(link->session.store, cause, error);
}

static bool take_result(PkiPgConnection *link, const PGresult *result, PkiRows *rows, GError **error)
{
    ExecStatusType status = pki_pq.resultStatus(result);
    PkiValue row[PKI_MAX_VALUES] = {0};

    if (status != PGRES_SINGLE_TUPLE && status != PGRES_TUPLES_OK && status != PGRES_COMMAND_OK) {
        const char *condition = pki_pq.resultErrorField(result, PG_DIAG_SQLSTATE);

        g_strlcpy(link->condition, condition ? condition : "", sizeof link->condition);
        link->timed_out = g_str_equal(link->condition, LOCK_NOT_AVAILABLE);
        return refuse(link, pki_pq.resultErrorField(result, PG_DIAG_MESSAGE_PRIMARY), error);
    }
    link->answered = true;
    if (status != PGRES_SINGLE_TUPLE)
        return true;
    for (int i = 0; i < MIN(pki_pq.nfields(result), PKI_MAX_VALUES); i++)
        row[i] = read_value(result, i);
    rows->count++;
    return !rows->read || rows->read(row, rows->data, error);
}

bool pki_pg_connection_execute(PkiSession *session, const PkiSql *sql, PkiRows *rows, GError **error)
{
    PkiPgConnection *link = (PkiPgConnection *)session;

    if (!send_statement(link, sql))
        return refuse(link, NULL, error);
    while (await_result(link)) {
        PGresult *result = pki_pq.getResult(link->connection);

        if (!result)
            return true;

        bool taken = take_result(link, result, rows, error);
        pki_pq.clear(result);
        if (!taken)
            return false;
    }
    return refuse(link, NULL, error);
}
