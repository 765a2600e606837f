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

/* A store in a SQLite file in the state folder. The folder and the file are created at the first write, and
 * until then the store is empty. If root creates them, they are given to `owner`. If `owner` is NULL, each is
 * given to the owner of the folder that contains it. */
PkiStore *pki_store_sqlite(const char *folder, const PkiOwner *owner);
/* A store in a PostgreSQL database, which several gateways can share. The URL must not contain a password,
 * because error messages repeat it. `password_file` may be NULL. */
PkiStore *pki_store_postgresql(const char *url, const char *password_file, GError **error);
void pki_store_free(PkiStore *store);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(PkiStore, pki_store_free)

/* The file's path, or the URL. */
const char *pki_store_name(const PkiStore *store);
/* The files that the URL names, such as a client certificate. NULL for SQLite. */
char *const *pki_store_files(const PkiStore *store);
