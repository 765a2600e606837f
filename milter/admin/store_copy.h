/* Copies a policy's store to or from another store, for example from SQLite to PostgreSQL. */
#pragma once

#include "pki/store/store.h"

typedef enum {
    ADMIN_COPY_FROM_OTHER,
    ADMIN_COPY_TO_OTHER,
} AdminCopyDirection;

/* `g_auto(AdminStoreCopy) copy = {0};` */
typedef struct {
    char *from, *to; /* each a file's path or a database's URL */
    PkiCopyCounts counts;
} AdminStoreCopy;

void admin_store_copy_clear(AdminStoreCopy *copy);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(AdminStoreCopy, admin_store_copy_clear)

/* Copies all or nothing. `other` is a state folder, the SQLite file in it, or another policy file. No keys
 * are read. */
MUST_USE bool admin_store_copy(const char *policy_path, AdminCopyDirection direction, const char *other,
                               AdminStoreCopy *copy, GError **error);
