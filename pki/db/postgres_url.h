/* Parses and checks a PostgreSQL URL, and starts connections to its hosts. A PkiPgUrl never changes after it
 * is parsed. Private to pki/db/. */
#pragma once

#include "pki/db/postgres_library.h"

typedef struct {
    PQconninfoOption *options;
    GBytes *password; /* may be NULL */
    unsigned hosts;   /* how many hosts the URL names */
    unsigned timeout; /* seconds: to connect to one host, and for each answer */
} PkiPgUrl;

/* Also loads libpq. Call pki_pg_url_clear() even after a failure. */
MUST_USE bool pki_pg_url_parse(PkiPgUrl *url, const char *text, const char *password_file, GError **error);
void pki_pg_url_clear(PkiPgUrl *url);
/* The files for TLS that it names. */
GStrv pki_pg_url_files(const PkiPgUrl *url);

/* Begins to connect to one of the hosts, without waiting for it. */
PGconn *pki_pg_url_start_connect(const PkiPgUrl *url, unsigned host);
