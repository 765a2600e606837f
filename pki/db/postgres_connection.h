/* One connection to PostgreSQL, for one thread at a time. It uses libpq's non-blocking calls, because the
 * blocking calls have no time-out for an answer. Private to pki/db/. */
#pragma once

#include "pki/db/postgres_url.h"
#include "pki/db/sql.h"

typedef struct {
    PkiSession session;
    PGconn *pq;
    unsigned timeout;   /* seconds */
    bool answered;      /* set by each row, and each statement that succeeds */
    bool timed_out;     /* the server did not answer, or did not grant a lock, in time */
    char sqlstate[6];   /* the SQLSTATE of a failure */
    int64_t checked_at; /* when the format and the id were last checked; 0 if never */
    int64_t idle_since; /* for the pool */
} PkiPgConnection;

/* Connects to the URL's host with the index `host`. Sets *timed_out to true if that host did not answer in
 * time. The error does not name the store. */
PkiPgConnection *pki_pg_connection_open(PkiStore *store, const PkiPgUrl *url, unsigned host, bool *timed_out,
                                        GError **error);
/* Rolls back what is not committed. */
void pki_pg_connection_close(PkiPgConnection *connection);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(PkiPgConnection, pki_pg_connection_close)

/* After a failure, the connection can only be closed. */
MUST_USE bool pki_pg_connection_execute(PkiSession *session, const PkiSql *sql, PkiRows *rows,
                                        GError **error);
