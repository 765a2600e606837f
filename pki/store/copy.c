/* Copies one store into another. It goes row by row, by the rules of learning and importing, so the target
 * does not have to be empty. */
#include "pki/db/presence.h"
#include "pki/store/tables.h"

typedef struct {
    PkiStore *from;
    PkiSession *to;
    PkiCopyCounts *counts;
} Copy;

enum {
    ADDRESS,
    LEARNED_IN,
    DER,
    PROFILE = 4,
    SIGNED_AT,
    CAPABILITIES,
};

static bool copy_correspondent(const PkiValue *row, void *data, GError **error)
{
    const Copy *copy = data;
    g_autoptr(GPtrArray) found = pki_stored_array_new();
    g_autoptr(GBytes) capabilities = pki_value_bytes(&row[CAPABILITIES]);
    bool accepted;

    if (row[DER].data && !pki_certificates_read(copy->from, row, found, error))
        return false;

    const PkiStored *stored = found->len ? found->pdata[0] : &(PkiStored){0};
    PkiCorrespondent correspondent = {row[ADDRESS].data, row[PROFILE].data, row[SIGNED_AT].number,
                                      stored->cert,      stored->issuers,   capabilities};
    if (!pki_correspondents_put(copy->to, &correspondent, &accepted, error))
        return false;
    copy->counts->correspondents += accepted;
    copy->counts->learned += accepted && correspondent.cert;
    copy->counts->outdated += !accepted;
    return true;
}

static bool copy_certificate(const PkiValue *row, void *data, GError **error)
{
    const Copy *copy = data;
    g_autoptr(GPtrArray) found = pki_stored_array_new();

    if (!pki_certificates_read(copy->from, row, found, error))
        return false;

    const PkiStored *stored = found->pdata[0];
    copy->counts->imported += stored->origin == PKI_IMPORTED;
    copy->counts->learned += stored->origin == PKI_LEARNED && *stored->address;
    return pki_certificates_put(copy->to, stored->address, row[LEARNED_IN].data, stored->cert,
                                stored->issuers, error);
}

/* A table whose rows are copied as they are. `insert` takes the columns of `select` as its parameters, and
 * says what happens if the target already has the row. */
typedef struct {
    const char *select, *insert;
    const char *types; /* as for pki_sql() */
} PlainTable;

/* CRLs and OCSP answers are copied too, because they may hold revocations. */
static const PlainTable fetched = {
    "SELECT source, issued_at, fetched_at, keep_until, bytes FROM fetched",
    "INSERT INTO fetched AS kept VALUES ($1, $2, $3, $4, $5) ON CONFLICT (source) DO UPDATE"
    " SET issued_at = $2, fetched_at = $3, keep_until = $4, bytes = $5 WHERE kept.issued_at < $2",
    "tiiib",
};

/* The tables of pki/db/schema.c. */
static const PlainTable format_2_tables[] = {
    {"SELECT key_id, kind, marked_at, nonce, addresses, der FROM marks",
     "INSERT INTO marks VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT DO NOTHING", "tiiitb"},
    {"SELECT address, fingerprint, overrules, approval FROM imports",
     "INSERT INTO imports AS kept VALUES ($1, $2, $3, $4) ON CONFLICT (address, fingerprint) DO UPDATE SET"
     " overrules = CASE WHEN $3 > kept.overrules THEN $3 ELSE kept.overrules END,"
     " approval = coalesce(kept.approval, $4)",
     "ttit"},
    {"SELECT address, fingerprint, twin, domain, first_seen, last_seen, der, issuers FROM pending",
     "INSERT INTO pending VALUES ($1, $2, $3, $4, $5, $6, $7, $8) ON CONFLICT DO NOTHING", "ttttiibb"},
    {"SELECT address, since FROM encrypted_to",
     "INSERT INTO encrypted_to VALUES ($1, $2, 0) ON CONFLICT (address) DO UPDATE SET claims = 0", "ti"},
    {0},
};

typedef struct {
    const PlainTable *table;
    PkiSession *to;
} PlainCopy;

static bool copy_plain_row(const PkiValue *row, void *data, GError **error)
{
    const PlainCopy *copy = data;

    return pki_sql_with_row(copy->to, error, copy->table->insert, copy->table->types, row);
}

static bool copy_plain_table(PkiSession *from, const PlainTable *table, PkiSession *to, GError **error)
{
    return pki_sql(from, &(PkiRows){copy_plain_row, &(PlainCopy){table, to}}, error, table->select, "");
}

static bool copy_plain_tables(PkiSession *from, const Copy *copy, GError **error)
{
    for (const PlainTable *table = format_2_tables; table->select && !from->is_format_1; table++)
        if (!copy_plain_table(from, table, copy->to, error))
            return false;
    return from->lacks_fetched || copy_plain_table(from, &fetched, copy->to, error);
}

static bool run_read(PkiSession *from, void *copy, GError **error)
{
    return pki_sql(from, &(PkiRows){copy_correspondent, copy}, error,
                   "SELECT who.address, learned_in, der, issuers, profile, signed_at, capabilities"
                   " FROM correspondents AS who LEFT JOIN certificates AS cert"
                   " ON cert.address = who.address AND learned_in = profile",
                   "")
        && pki_sql(
               from, &(PkiRows){copy_certificate, copy}, error,
               "SELECT " PKI_CERTIFICATE_COLUMNS " FROM certificates AS cert WHERE NOT EXISTS"
               " (SELECT 1 FROM correspondents WHERE address = cert.address AND profile = cert.learned_in)",
               "")
        && copy_plain_tables(from, copy, error) && pki_presence_copy_ids(from, ((Copy *)copy)->to, error);
}

static bool run_write(PkiSession *to, void *data, GError **error)
{
    Copy *copy = data;

    copy->to = to;
    return pki_database_run(copy->from, PKI_SNAPSHOT, run_read, copy, error);
}

bool pki_store_copy(PkiStore *from, PkiStore *to, PkiCopyCounts *counts, GError **error)
{
    *counts = (PkiCopyCounts){0};
    return pki_database_run(to, PKI_WRITE, run_write, &(Copy){from, NULL, counts}, error);
}
