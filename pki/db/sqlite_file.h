/* Finding and making the SQLite store's file. Private to pki/db/. */
#pragma once

#include "pki/db/database.h"

/* With `create`, makes what is missing, as pki_store_sqlite() says. */
MUST_USE bool pki_sqlite_file_find(const char *path, bool create, const PkiOwner *owner, bool *found,
                                   GError **error);
