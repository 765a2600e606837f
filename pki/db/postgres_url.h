/* A PostgreSQL URL, read and checked. It never changes. Private to pki/db/. */
#pragma once

#include "pki/db/postgres_library.h"

typedef struct {
    PQconninfoOption *options;
    GBytes *password; /* may be NULL */
    unsigned hosts;   /* how many it names */
    unsigned timeout; /* seconds: to connect to one host, and for each answer */
} PkiPgUrl;

/* Loads libpq. Clear the server also after a failure. */
MUST_USE bool pki_pg_url_parse(PkiPgUrl *url, const char *text, const char *password_file, GError **error);
void pki_pg_url_clear(PkiPgUrl *url);

/* Begins to connect to one of the hosts, without waiting for it. */
PGconn *pki_pg_url_start_connect(const PkiPgUrl *url, unsigned host);
