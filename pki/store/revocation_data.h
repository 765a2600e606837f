/* Reads and writes the CRLs and OCSP answers in the store. pki/revocation/stored_answers.h verifies them. */
#pragma once

#include "pki/store/store.h"

/* Whether other gateways can use this store too. */
bool pki_store_is_shared(const PkiStore *store);

/* A CRL or an OCSP answer, with the dates that the gateway which stored it has given. Nothing in it is
 * verified. */
typedef struct {
    GBytes *bytes;
    int64_t issued_at, fetched_at;
} PkiRevocationRow;

/* Reads the row for `source` into *row. *row stays unchanged if there is no such row, or if the stored row
 * has the same `fetched_at`. */
MUST_USE bool pki_store_get_revocation_row(PkiStore *store, const char *source, PkiRevocationRow *row,
                                           GError **error);
/* Writes the row for `source`. An existing row is replaced only if it was not issued later than `row`, or if
 * it has the same `issued_at` as `invalid`, which may be NULL. It also deletes the rows whose `keep_until`
 * has passed. */
MUST_USE bool pki_store_put_revocation_row(PkiStore *store, const char *source, const PkiRevocationRow *row,
                                           int64_t keep_until, const PkiRevocationRow *invalid,
                                           GError **error);
