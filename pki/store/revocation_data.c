/* The table `fetched`: the CRLs and OCSP answers that gateways keep, and pass on to each other. */
#include "pki/store/revocation_data.h"

#include "pki/db/sql.h"

bool pki_store_is_shared(const PkiStore *store)
{
    return store->driver->is_shared;
}

static bool read_row(const PkiValue *columns, void *data, G_GNUC_UNUSED GError **error)
{
    *(PkiRevocationRow *)data =
        (PkiRevocationRow){pki_value_bytes(&columns[0]), columns[1].number, columns[2].number};
    return true;
}

typedef struct {
    const char *source;
    PkiRevocationRow *row;
} Get;

static bool run_get(PkiSession *session, void *data, GError **error)
{
    const Get *get = data;

    return session->lacks_fetched
        || pki_sql(session, &(PkiRows){read_row, get->row}, error,
                   "SELECT bytes, issued_at, fetched_at FROM fetched WHERE source = $1 AND fetched_at <> $2",
                   "ti", get->source, get->row->fetched_at);
}

bool pki_store_get_revocation_row(PkiStore *store, const char *source, PkiRevocationRow *row, GError **error)
{
    return pki_database_run(store, PKI_READ, run_get, &(Get){source, row}, error);
}

typedef struct {
    const char *source;
    const PkiRevocationRow *row;
    int64_t keep_until, invalid;
} Put;

/* The clean-up skips rows that other gateways have locked, because waiting for them could cause a
 * deadlock. */
static bool run_put(PkiSession *session, void *data, GError **error)
{
    const Put *put = data;

    return pki_sql(session, NULL, error,
                   "INSERT INTO fetched AS kept VALUES ($1, $2, $3, $4, $5) ON CONFLICT (source) DO UPDATE"
                   " SET issued_at = $2, fetched_at = $3, keep_until = $4, bytes = $5"
                   " WHERE kept.issued_at <= $2 OR kept.issued_at = $6",
                   "tiiibi", put->source, put->row->issued_at, put->row->fetched_at, put->keep_until,
                   put->row->bytes, put->invalid)
        && pki_sql(session, NULL, error,
                   pki_store_is_shared(session->store)
                       ? "DELETE FROM fetched WHERE source IN"
                         " (SELECT source FROM fetched WHERE keep_until < $1 FOR UPDATE SKIP LOCKED)"
                       : "DELETE FROM fetched WHERE keep_until < $1",
                   "i", put->row->fetched_at);
}

bool pki_store_put_revocation_row(PkiStore *store, const char *source, const PkiRevocationRow *row,
                                  int64_t keep_until, const PkiRevocationRow *invalid, GError **error)
{
    Put put = {source, row, keep_until, (invalid ? invalid : row)->issued_at};

    return pki_database_run(store, PKI_WRITE, run_put, &put, error);
}
