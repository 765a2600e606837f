/* One connection to PostgreSQL, for one thread at a time. libpq is never left to wait, as it has no limit on
 * the time for an answer. Private to pki/db/. */
#pragma once

#include "pki/db/postgres_url.h"
#include "pki/db/sql.h"

typedef struct {
    PkiSession session;
    PGconn *pq;
    unsigned timeout;   /* seconds */
    bool answered;      /* set by each row, and each statement that succeeds */
    bool timed_out;     /* the server is silent, or a lock was not granted */
    char sqlstate[6];   /* the SQLSTATE of a failure */
    int64_t idle_since; /* for the pool */
} PkiPgConnection;

/* Sets *silent if the host has used up its time. The error does not name the store. */
PkiPgConnection *pki_pg_connection_open(const PkiStore *store, const PkiPgUrl *url, unsigned host,
                                        bool *timed_out, GError **error);
/* Rolls back what is not committed. */
void pki_pg_connection_close(PkiPgConnection *connection);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(PkiPgConnection, pki_pg_connection_close)

/* After a failure the link is good only for closing. */
MUST_USE bool pki_pg_connection_execute(PkiSession *session, const PkiSql *sql, PkiRows *rows,
                                        GError **error);
