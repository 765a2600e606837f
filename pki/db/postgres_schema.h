/* The store's tables in PostgreSQL, and their format version. Private to pki/db/. */
#pragma once

#include "pki/db/postgres_connection.h"

/* Readies a new connection, and creates or migrates the tables. */
MUST_USE bool pki_pg_schema_prepare(PkiPgConnection *connection, GError **error);
/* Starts a transaction that writes. It fails if a later sealgate has changed the format meanwhile. */
MUST_USE bool pki_pg_schema_begin(PkiPgConnection *connection, GError **error);
