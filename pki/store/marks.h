/* The marks that an administrator has put on keys: blocked, or retired. A mark belongs to a public key (see
 * pki_cert_key_id()), so it covers every certificate for that key, wherever the certificate comes from.
 *
 * These functions read and write the store. To ask about a certificate, use pki/trust/marked_keys.h. */
#pragma once

#include "pki/store/store.h"

/* The store holds these numbers. */
typedef enum {
    PKI_BLOCKED = 1, /* nothing is encrypted to it, it does not sign, and its signatures fail */
    PKI_RETIRED = 2, /* one of our own keys that only decrypts */
} PkiMarkKind;

/* The certificate and its addresses are kept so that a mark can still be listed and removed when the
 * certificate is nowhere else. */
typedef struct {
    PkiMarkKind kind;
    X509 *cert;
    GStrv addresses;
} PkiMark;

/* Returns an empty array for PkiMark items. The array frees its items. */
GPtrArray *pki_mark_array_new(void);
/* Appends a copy. */
void pki_mark_add(GPtrArray *marks, PkiMarkKind kind, X509 *cert, char *const *addresses);

/* `marks` is an array of PkiMark. A key that has the mark already keeps it, with its date. */
MUST_USE bool pki_store_put_marks(PkiStore *store, const GPtrArray *marks, GError **error);
MUST_USE bool pki_store_remove_marks(PkiStore *store, const GPtrArray *marks, GError **error);
/* All marks, as PkiMark, the oldest first. */
GPtrArray *pki_store_list_marks(PkiStore *store, GError **error);

typedef void PkiMarkVisitor(const char *key_id, PkiMarkKind kind, int64_t marked_at, void *data);
/* *version is a number that changes whenever the marks do, and is 0 if there are none. If the store's number
 * differs from *version, this sets *version, and calls the visitor for each mark. Otherwise it takes one
 * short query. */
MUST_USE bool pki_store_poll_marks(PkiStore *store, int64_t *version, PkiMarkVisitor *visitor, void *data,
                                   GError **error);
