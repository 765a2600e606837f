/* The SQLite file behind a store: opening it, its format version, and statements. Private to pki/store/. */
#pragma once

#include "base/error.h"

#include <sqlite3.h>

typedef struct {
    char *folder, *path;
    GMutex lock;
    sqlite3 *connection;    /* NULL until the file exists and has been used */
    GHashTable *statements; /* from SQL to its PkiStatement, for as long as the connection lasts */
} PkiDatabase;

void pki_database_init(PkiDatabase *database, const char *folder);
void pki_database_clear(PkiDatabase *database);

typedef bool PkiTransaction(PkiDatabase *database, void *data, GError **error);
/* Runs one transaction under the lock. A read of a file that does not exist yet succeeds without running. */
MUST_USE bool pki_database_run(PkiDatabase *database, bool writes, PkiTransaction *transaction, void *data,
                               GError **error);

/* Compiled once, and lent to one user at a time. */
typedef sqlite3_stmt PkiStatement;
void pki_database_release(PkiStatement *statement);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(PkiStatement, pki_database_release)

/* Binds one argument for each letter of `types`: t for text, i for int64_t, and b for GBytes. Pointers may be
 * NULL. `sql` is a literal. */
PkiStatement *pki_database_prepare(PkiDatabase *database, GError **error, const char *sql, const char *types,
                                   ...);
/* For a statement that may be NULL after a failure. *row tells whether there is one to read. */
MUST_USE bool pki_database_step(PkiDatabase *database, PkiStatement *statement, bool *row, GError **error);
/* Steps once, and releases. */
MUST_USE bool pki_database_do(PkiDatabase *database, PkiStatement *statement, GError **error);
