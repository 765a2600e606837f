/* The SQLite file behind a store: opening it, its format version, and statements. Private to pki/store/. */
#pragma once

#include "base/error.h"

#include <sqlite3.h>

typedef struct {
    char *folder, *path;
    GMutex lock;
    sqlite3 *connection; /* NULL until the file exists and has been used */
} PkiDatabase;

void pki_database_init(PkiDatabase *database, const char *folder);
void pki_database_clear(PkiDatabase *database);

typedef bool PkiTransaction(PkiDatabase *database, void *data, GError **error);
/* Runs one transaction under the lock. A read of a file that does not exist yet succeeds without running. */
MUST_USE bool pki_database_run(PkiDatabase *database, bool writes, PkiTransaction *transaction, void *data,
                               GError **error);

G_DEFINE_AUTOPTR_CLEANUP_FUNC(sqlite3_stmt, sqlite3_finalize)

/* Binds one argument for each letter of `types`: t for text, i for int64_t, and b for GBytes. Pointers may be
 * NULL. */
sqlite3_stmt *pki_database_prepare(PkiDatabase *database, GError **error, const char *sql, const char *types,
                                   ...);
/* For a statement that may be NULL after a failure. *row tells whether there is one to read. */
MUST_USE bool pki_database_step(PkiDatabase *database, sqlite3_stmt *statement, bool *row, GError **error);
/* Steps once, and finalizes. */
MUST_USE bool pki_database_do(PkiDatabase *database, sqlite3_stmt *statement, GError **error);
