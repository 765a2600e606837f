/* Opens and closes the store's database, which is a SQLite file or a PostgreSQL server. pki/store/ has the
 * queries.
 *
 * Any number of threads and processes may use one store. It is not opened before its first use. */
#pragma once

#include "base/error.h"

#include <sys/types.h>

#define PKI_STORE_FILE "store.sqlite"

typedef struct PkiStore PkiStore;

typedef struct {
    uid_t uid;
    gid_t gid;
} PkiOwner;

/* The SQLite file in a state folder. Both are created at the first write; until then the store is empty. What
 * root creates goes to `owner`, or for NULL to whoever owns the folder around it. */
PkiStore *pki_store_sqlite(const char *folder, const PkiOwner *owner);
/* A database that several gateways share. The URL must hold no password, as errors repeat it. `password_file`
 * may be NULL. */
PkiStore *pki_store_postgresql(const char *url, const char *password_file, GError **error);
void pki_store_free(PkiStore *store);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(PkiStore, pki_store_free)

/* The file's path, or the URL. */
const char *pki_store_name(const PkiStore *store);
