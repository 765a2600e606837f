/* The store keeps correspondents' certificates that were imported or learned, and which algorithms their
 * software can read. It holds no secrets. A certificate is not trusted because it is in the store: its chain
 * is checked at each use.
 *
 * Each call is atomic, and has a time limit. Every failure is ERROR_SYSTEM. pki/db/database.h opens a
 * store. */
#pragma once

#include "pki/cert/cert.h"
#include "pki/db/database.h"

/* Checks that the store can be read now. It costs as much time as one look-up. */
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
    /* For an imported certificate: */
    bool approved;     /* it needs no chain for this address */
    int64_t overrules; /* the latest start date of the learned certificates that the import has found; or 0 */
} PkiStored;

/* "imported", "approved" or "learned". */
const char *pki_stored_origin_name(const PkiStored *stored);
/* Returns an empty array for PkiStored items. The array frees its items. */
GPtrArray *pki_stored_array_new(void);
/* Appends a copy, and returns it. `issuers` may be NULL. */
PkiStored *pki_stored_add(GPtrArray *array, const char *address, PkiOrigin origin, X509 *cert,
                          const GPtrArray *issuers);

typedef void PkiStoreVisitor(const PkiStored *stored, void *data);
/* Calls the visitor for each certificate of `address`, or of all addresses if that is NULL. The order is by
 * address, and then the newest first. For the empty address it gives only the imported CAs, not the learned
 * ones. */
MUST_USE bool pki_store_visit(PkiStore *store, const char *address, PkiStoreVisitor *visitor, void *data,
                              GError **error);
/* Returns the addresses, of char, that have a certificate whose fingerprint starts with these digits. */
GPtrArray *pki_store_find_owners(PkiStore *store, const char *digits, GError **error);
/* Returns the certificates of one address as PkiStored, the newest first. */
GPtrArray *pki_store_find(PkiStore *store, const char *address, GError **error);
/* `stored` is an array of PkiStored. A certificate that is already in the store as learned becomes
 * imported. */
MUST_USE bool pki_store_import(PkiStore *store, const GPtrArray *stored, GError **error);
/* Removes the certificates that match the address or the fingerprint, with those that were approved together
 * with them, and the pending ones. *count is their number. It stays known that an address has had encrypted
 * mail. */
MUST_USE bool pki_store_remove(PkiStore *store, const char *address, const char *fingerprint, unsigned *count,
                               GError **error);

/* What we learn about a sender, for one profile, from one signed message. */
typedef struct {
    const char *address, *profile;
    int64_t signed_at;
    X509 *cert;               /* for encryption; may be NULL */
    const GPtrArray *issuers; /* of X509 */
    GBytes *capabilities;     /* SMIMECapabilities in DER; may be NULL */
} PkiCorrespondent;

/* Replaces what was learned for the address and profile, unless the stored data comes from a message that was
 * signed later. It writes nothing if the store already has the same data. */
MUST_USE bool pki_store_learn(PkiStore *store, const PkiCorrespondent *correspondent, GError **error);
/* *capabilities is NULL if none are known. */
MUST_USE bool pki_store_capabilities(PkiStore *store, const char *address, const char *profile,
                                     GBytes **capabilities, GError **error);

/* Stores an intermediate CA from a validated chain. `issuers` are the CAs between the trust anchor and
 * `cert`, the highest first. The number and size of learned CAs are limited. Above a limit, it writes nothing
 * and still succeeds. */
MUST_USE bool pki_store_learn_intermediate(PkiStore *store, X509 *cert, const GPtrArray *issuers,
                                           GError **error);
/* Returns the learned CAs that may have this subject name, as PkiStored. The CAs nearest to a trust anchor
 * come first. The search is by a hash of the name, so other CAs may be included. */
GPtrArray *pki_store_find_intermediates(PkiStore *store, const X509_NAME *name, GError **error);

typedef struct {
    unsigned imported, learned; /* certificates; learned CAs are copied but not counted */
    unsigned correspondents;    /* pairs of address and profile, with signing time and capabilities */
    unsigned outdated;          /* correspondents not copied, because the target has newer data */
} PkiCopyCounts;

/* Copies a snapshot of `from` into `to`, by the same rules as importing and learning. */
MUST_USE bool pki_store_copy(PkiStore *from, PkiStore *to, PkiCopyCounts *counts, GError **error);
