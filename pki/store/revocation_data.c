/* The table `fetched`: the CRLs and OCSP answers that gateways keep, and pass on to each other. */
#include "pki/store/revocation_data.h"

#include "pki/db/sql.h"

bool pki_store_is_shared(const PkiStore *store)
{
    return store->driver->is_shared;
}

static bool read_fetched(const PkiValue *row, void *data, G_GNUC_UNUSED GError **error)
{
    *(PkiFetched *)data = (PkiFetched){pki_value_bytes(&row[0]), row[1].number, row[2].number};
    return true;
}

typedef struct {
    const char *source;
    PkiFetched *fetched;
} Get;

static bool run_get(PkiSession *session, void *data, GError **error)
{
    const Get *get = data;

    return session->is_format_1
        || pki_sql(session, &(PkiRows){read_fetched, get->fetched}, error,
                   "SELECT bytes, issued_at, fetched_at FROM fetched WHERE source = $1 AND fetched_at <> $2",
                   "ti", get->source, get->fetched->fetched_at);
}

bool pki_store_get_fetched(PkiStore *store, const char *source, PkiFetched *fetched, GError **error)
{
    return pki_database_run(store, PKI_READ, run_get, &(Get){source, fetched}, error);
}

typedef struct {
    const char *source;
    const PkiFetched *fetched;
    int64_t keep_until, refuted;
} Put;

/* Rows that others are writing are left to them, as waiting could close a circle. */
static bool run_put(PkiSession *session, void *data, GError **error)
{
    const Put *put = data;

    return pki_sql(session, NULL, error,
                   "INSERT INTO fetched AS kept VALUES ($1, $2, $3, $4, $5) ON CONFLICT (source) DO UPDATE"
                   " SET issued_at = $2, fetched_at = $3, keep_until = $4, bytes = $5"
                   " WHERE kept.issued_at <= $2 OR kept.issued_at = $6",
                   "tiiibi", put->source, put->fetched->issued_at, put->fetched->fetched_at, put->keep_until,
                   put->fetched->bytes, put->refuted)
        && pki_sql(session, NULL, error,
                   pki_store_is_shared(session->store)
                       ? "DELETE FROM fetched WHERE source IN"
                         " (SELECT source FROM fetched WHERE keep_until < $1 FOR UPDATE SKIP LOCKED)"
                       : "DELETE FROM fetched WHERE keep_until < $1",
                   "i", put->fetched->fetched_at);
}

bool pki_store_put_fetched(PkiStore *store, const char *source, const PkiFetched *fetched, int64_t keep_until,
                           const PkiFetched *refuted, GError **error)
{
    Put put = {source, fetched, keep_until, (refuted ? refuted : fetched)->issued_at};

    return pki_database_run(store, PKI_WRITE, run_put, &put, error);
}
