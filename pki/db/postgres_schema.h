/* The store's tables in PostgreSQL, and their format version. Private to pki/db/. */
#pragma once

#include "pki/db/postgres_connection.h"

/* Sets the time-outs of a new connection, and creates the tables if the database has none and none are
 * expected. */
MUST_USE bool pki_pg_schema_prepare(PkiPgConnection *connection, GError **error);
/* Starts a transaction, unless `access` is PKI_READ. Only a write upgrades the format. A transaction fails if
 * a newer version of sealgate has changed the format in the meantime, or if the store has been replaced. */
MUST_USE bool pki_pg_schema_begin(PkiPgConnection *connection, PkiAccess access, GError **error);
