/* Correspondents' certificates that were imported or learned, and what their software can read. It holds no
 * secret, and nothing in it is trusted for being there: chains are checked at each use.
 *
 * A store may be used from any number of threads and processes. It is not opened before its first use. Each
 * call is atomic and waits a bounded time, and every fault is ERROR_SYSTEM. */
#pragma once

#include "pki/cert/cert.h"

#include <sys/types.h>

#define PKI_STORE_FILE "store.sqlite"

/* For error_set_summary(). */
#define PKI_STORE_TROUBLE "the certificate store cannot be used"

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
/* Whether it can be read now. It costs one look-up, and waits no longer than one. */
MUST_USE bool pki_store_probe(PkiStore *store, GError **error);

typedef enum {
    PKI_IMPORTED,
    PKI_LEARNED,
} PkiOrigin;

typedef struct {
    char *address; /* normalised; empty for an intermediate CA */
    PkiOrigin origin;
    X509 *cert;
    GPtrArray *issuers; /* of X509: the intermediate CAs that came with it */
} PkiStored;

/* An empty array that owns the PkiStored put into it. */
GPtrArray *pki_stored_array_new(void);
/* Appends a copy. `issuers` may be NULL. */
void pki_stored_add(GPtrArray *array, const char *address, PkiOrigin origin, X509 *cert,
                    const GPtrArray *issuers);

typedef void PkiVisitor(const PkiStored *stored, void *data);
/* One address's certificates, or for NULL all, by address and then the newest first. Those of the empty
 * address are the imported CAs alone. */
MUST_USE bool pki_store_visit(PkiStore *store, const char *address, PkiVisitor *visitor, void *data,
                              GError **error);
/* The PkiStored of one address, the newest first. */
GPtrArray *pki_store_find(PkiStore *store, const char *address, GError **error);
/* `stored` holds PkiStored. One that is there already becomes imported. */
MUST_USE bool pki_store_import(PkiStore *store, const GPtrArray *stored, GError **error);
/* Removes what matches an address or a fingerprint, and counts the certificates. */
MUST_USE bool pki_store_remove(PkiStore *store, const char *address, const char *fingerprint, unsigned *count,
                               GError **error);

/* What one signed message says of its sender in one profile. */
typedef struct {
    const char *address, *profile;
    int64_t signed_at;
    X509 *cert;               /* for encryption; may be NULL */
    const GPtrArray *issuers; /* of X509 */
    GBytes *capabilities;     /* SMIMECapabilities in DER; may be NULL */
} PkiLesson;

/* Replaces what was learned for the address and profile, unless that was signed later. It writes nothing if
 * it has all that already. */
MUST_USE bool pki_store_learn(PkiStore *store, const PkiLesson *lesson, GError **error);
/* *capabilities is NULL if none are known. */
MUST_USE bool pki_store_capabilities(PkiStore *store, const char *address, const char *profile,
                                     GBytes **capabilities, GError **error);

/* Keeps a CA of a chain that holds, with the `issuers` between the anchor and it, the highest first. Their
 * number and size are limited, and past that nothing is written. */
MUST_USE bool pki_store_learn_intermediate(PkiStore *store, X509 *cert, const GPtrArray *issuers,
                                           GError **error);
/* The PkiStored of the learned CAs that may have this name, the nearest to an anchor first. */
GPtrArray *pki_store_find_intermediates(PkiStore *store, const X509_NAME *name, GError **error);

typedef struct {
    unsigned imported, learned; /* certificates; learned CAs go along uncounted */
    unsigned correspondents;    /* each an address and profile, with a signing time and capabilities */
    unsigned outdated;          /* correspondents left out, as the target knows of later mail */
} PkiCopied;

/* Imports and learns into `to` all that `from` holds at one moment. */
MUST_USE bool pki_store_copy(PkiStore *from, PkiStore *to, PkiCopied *copied, GError **error);
