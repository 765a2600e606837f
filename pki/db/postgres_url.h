/* A PostgreSQL URL, read and checked. It never changes. Private to pki/db/. */
#pragma once

#include "pki/db/postgres_library.h"

typedef struct {
    PQconninfoOption *options;
    GBytes *password;  /* may be NULL */
    unsigned hosts;    /* how many it names */
    unsigned patience; /* seconds: to connect to one host, and for each answer */
} PkiPgServer;

/* Loads libpq. Clear the server also after a failure. */
MUST_USE bool pki_pg_server_read(PkiPgServer *server, const char *url, const char *password_file,
                                 GError **error);
void pki_pg_server_clear(PkiPgServer *server);

/* Begins to connect to one of the hosts, without waiting for it. */
PGconn *pki_pg_server_call(const PkiPgServer *server, unsigned host);
