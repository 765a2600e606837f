/* Correspondents' certificates that were imported or learned, and what their software can read. It holds no
 * secret, and nothing in it is trusted for being there: chains are checked at each use.
 *
 * A store may be used from any number of threads and processes. Every fault is ERROR_SYSTEM. */
#pragma once

#include "pki/cert.h"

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

/* What one signed message says of its sender in one profile. */
typedef struct {
    const char *address, *profile;
    int64_t signed_at;
    X509 *cert;               /* for encryption; may be NULL */
    const GPtrArray *issuers; /* of X509 */
    GBytes *capabilities;     /* SMIMECapabilities in DER; may be NULL */
} PkiLesson;

/* Returns false to stop. */
typedef bool PkiVisitor(const PkiStored *stored, void *data);

typedef struct PkiStore PkiStore;

/* What a kind of database implements. Each call is atomic. */
typedef struct {
    /* One address's certificates, or for NULL all, by address and then the newest first. */
    bool (*visit)(PkiStore *store, const char *address, PkiVisitor *visitor, void *data, GError **error);
    /* *capabilities is NULL if none are known. */
    bool (*capabilities)(PkiStore *store, const char *address, const char *profile, GBytes **capabilities,
                         GError **error);
    /* `stored` holds PkiStored. One that is there already becomes imported. */
    bool (*import)(PkiStore *store, const GPtrArray *stored, GError **error);
    /* Replaces what was learned for the address and profile, unless that was signed later. It writes nothing
     * if it has all that already. */
    bool (*learn)(PkiStore *store, const PkiLesson *lesson, GError **error);
    /* Removes what matches an address or a fingerprint, and counts the certificates. */
    bool (*remove)(PkiStore *store, const char *address, const char *fingerprint, unsigned *count,
                   GError **error);
    void (*free)(PkiStore *store);
} PkiStoreType;

/* The first member of an implementation's own struct. */
struct PkiStore {
    const PkiStoreType *type;
};

/* The SQLite file in a state folder. Both are created at the first write; until then the store is empty. */
PkiStore *pki_store_sqlite(const char *folder);
void pki_store_free(PkiStore *store);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(PkiStore, pki_store_free)

/* An empty array that owns the PkiStored put into it. */
GPtrArray *pki_stored_array_new(void);
/* Appends a copy. `issuers` may be NULL. */
void pki_stored_add(GPtrArray *array, const char *address, PkiOrigin origin, X509 *cert,
                    const GPtrArray *issuers);
/* The PkiStored of one address, the newest first. */
GPtrArray *pki_store_find(PkiStore *store, const char *address, GError **error);
/* *capabilities is NULL if none are known. */
MUST_USE bool pki_store_capabilities(PkiStore *store, const char *address, const char *profile,
                                     GBytes **capabilities, GError **error);
/* Whether it can be read now. It costs one look-up, and waits no longer than one. */
MUST_USE bool pki_store_probe(PkiStore *store, GError **error);
