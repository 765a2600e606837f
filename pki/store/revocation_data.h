/* The CRLs and OCSP answers that the store keeps. */
#pragma once

#include "pki/store/store.h"

/* Whether other gateways use it too. */
bool pki_store_is_shared(const PkiStore *store);

/* A CRL or OCSP answer as some gateway says that it has fetched it. */
typedef struct {
    GBytes *bytes;
    int64_t issued_at, fetched_at;
} PkiRevocationRow;

/* Replaces *fetched by the store's, unless there is none or it has the same `fetched_at`. */
MUST_USE bool pki_store_get_revocation_row(PkiStore *store, const char *source, PkiRevocationRow *row,
                                           GError **error);
/* Replaces one that was issued no later, or that has the `issued_at` of `invalid`, which may be NULL. */
MUST_USE bool pki_store_put_revocation_row(PkiStore *store, const char *source, const PkiRevocationRow *row,
                                           int64_t keep_until, const PkiRevocationRow *invalid,
                                           GError **error);
