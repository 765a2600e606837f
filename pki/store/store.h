/* The store keeps correspondents' certificates that were imported or learned, and which algorithms their
 * software can read. It holds no secrets. A certificate is not trusted because it is in the store: its chain
 * is checked at each use.
 *
 * Each call is atomic, and has a time limit. Every failure is ERROR_SYSTEM. */
#pragma once

#include "pki/cert/cert.h"
#include "pki/db/database.h"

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

typedef void PkiStoreVisitor(const PkiStored *stored, void *data);
/* One address's certificates, or for NULL all, by address and then the newest first. Those of the empty
 * address are the imported CAs alone. */
MUST_USE bool pki_store_visit(PkiStore *store, const char *address, PkiStoreVisitor *visitor, void *data,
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
} PkiCorrespondent;

/* Replaces what was learned for the address and profile, unless that was signed later. It writes nothing if
 * it has all that already. */
MUST_USE bool pki_store_learn(PkiStore *store, const PkiCorrespondent *correspondent, GError **error);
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
} PkiCopyCounts;

/* Imports and learns into `to` all that `from` holds at one moment. */
MUST_USE bool pki_store_copy(PkiStore *from, PkiStore *to, PkiCopyCounts *counts, GError **error);
