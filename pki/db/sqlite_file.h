/* Finds or creates the SQLite store's file and its folder. What a command creates as root must be writable
 * for the milter, so this also sets the owner and the mode. Private to pki/db/. */
#pragma once

#include "pki/db/database.h"

/* Sets *found if the file exists. With `create`, it first creates what is missing, as pki_store_sqlite()
 * describes. */
MUST_USE bool pki_sqlite_file_find(const char *path, bool create, const PkiOwner *owner, bool *found,
                                   GError **error);
