/* Finds or creates the SQLite store's file and its folder. What a command creates as root must be writable
 * for the milter, so this also sets the owner and the mode. Private to pki/db/. */
#pragma once

#include "pki/db/database.h"

#include <sys/stat.h>

/* Gets the file's status. If the file does not exist, the whole status is zero. With `create`, it first
 * creates what is missing, as pki_store_sqlite() describes. */
MUST_USE bool pki_sqlite_file_find(const char *path, bool create, const PkiOwner *owner, struct stat *status,
                                   GError **error);
/* Whether the file at `path` is still the one with this status, and has not been emptied. */
bool pki_sqlite_file_is_same(const char *path, const struct stat *status);
