/* The tables `certificates` and `imports`: lists, imports and removes certificates. */
#include "asn/reader.h"
#include "base/limits.h"
#include "pki/cert/cache.h"
#include "pki/store/tables.h"

bool pki_certificates_split(const PkiValue *value, GPtrArray *certs)
{
    g_autoptr(AsnArena) arena = asn_arena_new(limits_default.asn1_depth);

    for (AsnReader in = asn_reader((AsnBytes){(const uint8_t *)value->data, value->size}, arena);
         asn_more(&in);) {
        AsnBytes der;
        g_autoptr(X509) cert = asn_read_element(&in, ASN_SEQUENCE, &der, NULL)
            ? pki_cert_cache_parse(der.data, der.size, NULL)
            : NULL;

        if (!cert)
            return false;
        pki_certs_add(certs, cert);
    }
    return true;
}

GBytes *pki_certificates_join(const GPtrArray *certs)
{
    GByteArray *joined = g_byte_array_new();

    for (unsigned i = 0; certs && i < certs->len; i++) {
        g_autoptr(GBytes) der = pki_cert_der(certs->pdata[i]);

        g_byte_array_append(joined, g_bytes_get_data(der, NULL), g_bytes_get_size(der));
    }
    return g_byte_array_free_to_bytes(joined);
}

bool pki_certificates_read(const PkiStore *store, const PkiValue *row, GPtrArray *stored, GError **error)
{
    g_autoptr(GPtrArray) own = pki_certs_new();
    g_autoptr(GPtrArray) issuers = pki_certs_new();
    const char *address = row[0].data;

    if (!address || !pki_certificates_split(&row[2], own) || own->len != 1
        || !pki_certificates_split(&row[3], issuers))
        return fail(error, ERROR_SYSTEM, "the certificate store %s has a damaged entry for <%s>; remove it",
                    store->name, address ? address : "");
    pki_stored_add(stored, address, row[1].data ? PKI_LEARNED : PKI_IMPORTED, own->pdata[0], issuers);
    return true;
}

typedef struct {
    const PkiStore *store;
    const char *address;
    PkiStoreVisitor *visitor;
    void *data;
} Visit;

static bool visit_row(const PkiValue *row, void *data, GError **error)
{
    const Visit *visit = data;
    g_autoptr(GPtrArray) stored = pki_stored_array_new();

    if (!pki_certificates_read(visit->store, row, stored, error))
        return false;

    PkiStored *read = stored->pdata[0];
    if (read->origin == PKI_IMPORTED) {
        read->overrules = row[4].number;
        read->approved = row[5].data != NULL;
    }
    visit->visitor(read, visit->data);
    return true;
}

/* The fingerprint is the last sort key, so that all gateways choose the same certificate. */
#define ORDER " ORDER BY address, not_before DESC, fingerprint"
#define SELECT(session, where)                                                                               \
    ((session)->is_format_1 ? "SELECT " PKI_CERTIFICATE_COLUMNS ", 0, NULL FROM certificates " where ORDER   \
                            : "SELECT " PKI_CERTIFICATE_COLUMNS ", overrules, approval FROM certificates"    \
                              " LEFT JOIN imports USING (address, fingerprint) " where ORDER)

static bool run_visit(PkiSession *session, void *data, GError **error)
{
    const Visit *visit = data;
    PkiRows rows = {visit_row, data};

    if (!visit->address)
        return pki_sql(session, &rows, error, SELECT(session, ""), "");
    return pki_sql(session, &rows, error,
                   SELECT(session, "WHERE address = $1 AND (address <> '' OR learned_in IS NULL)"), "t",
                   visit->address);
}

bool pki_store_visit(PkiStore *store, const char *address, PkiStoreVisitor *visitor, void *data,
                     GError **error)
{
    return pki_database_run(store, PKI_READ, run_visit, &(Visit){store, address, visitor, data}, error)
        || fail_as(error, ERROR_DETAIL_STORE);
}

typedef struct {
    const char *digits;
    GPtrArray *addresses;
} Owners;

static bool read_owner(const PkiValue *row, void *addresses, G_GNUC_UNUSED GError **error)
{
    g_ptr_array_add(addresses, g_strdup(row[0].data));
    return true;
}

static bool run_find_owners(PkiSession *session, void *data, GError **error)
{
    const Owners *owners = data;
    g_autofree char *end = g_strconcat(owners->digits, "G", NULL); /* after every hex digit */

    return pki_sql(session, &(PkiRows){read_owner, owners->addresses}, error,
                   "SELECT DISTINCT address FROM certificates"
                   " WHERE fingerprint >= $1 AND fingerprint < $2 AND address <> '' ORDER BY address",
                   "tt", owners->digits, end);
}

GPtrArray *pki_store_find_owners(PkiStore *store, const char *digits, GError **error)
{
    g_autoptr(GPtrArray) addresses = g_ptr_array_new_with_free_func(g_free);

    return pki_database_run(store, PKI_READ, run_find_owners, &(Owners){digits, addresses}, error)
        ? g_steal_pointer(&addresses)
        : NULL;
}

bool pki_certificates_put(PkiSession *session, const char *address, const char *profile, X509 *cert,
                          const GPtrArray *issuers, GError **error)
{
    g_autofree char *fingerprint = pki_cert_fingerprint(cert);
    g_autoptr(GBytes) der = pki_cert_der(cert);
    g_autoptr(GBytes) chain = pki_certificates_join(issuers);

    return pki_sql(session, NULL, error,
                   "INSERT INTO certificates AS kept VALUES ($1, $2, $3, $4, $5, $6)"
                   " ON CONFLICT (address, fingerprint) DO UPDATE SET"
                   " learned_in = CASE WHEN $3 IS NOT NULL THEN kept.learned_in END,"
                   " issuers = CASE WHEN length($6) > 0 THEN $6 ELSE kept.issuers END",
                   "tttibb", address, fingerprint, profile, pki_cert_not_before(cert), der, chain);
}

bool pki_certificates_is_up_to_date(PkiSession *session, const PkiCorrespondent *correspondent,
                                    bool *up_to_date, GError **error)
{
    *up_to_date = true;
    if (!correspondent->cert)
        return true;

    g_autoptr(GBytes) der = pki_cert_der(correspondent->cert);
    g_autoptr(GBytes) chain = pki_certificates_join(correspondent->issuers);
    int64_t all_same = 0;
    bool done =
        pki_sql(session, &(PkiRows){pki_row_number, &all_same}, error,
                "SELECT min(CASE WHEN der = $3 AND (issuers = $4 OR (learned_in IS NULL AND length($4) = 0))"
                " THEN 1 ELSE 0 END)"
                " FROM certificates WHERE address = $1 AND (learned_in = $2 OR der = $3)",
                "ttbb", correspondent->address, correspondent->profile, der, chain);

    *up_to_date = all_same;
    return done;
}

bool pki_certificates_import(PkiSession *session, const char *address, X509 *cert, const GPtrArray *issuers,
                             const char *approval, GError **error)
{
    g_autofree char *fingerprint = pki_cert_fingerprint(cert);

    return pki_certificates_put(session, address, NULL, cert, issuers, error)
        && (!*address
            || pki_sql(session, NULL, error,
                       "INSERT INTO imports AS kept VALUES ($1, $2, (SELECT coalesce(max(not_before), 0)"
                       "  FROM certificates WHERE address = $1 AND learned_in IS NOT NULL), $3)"
                       " ON CONFLICT (address, fingerprint) DO UPDATE SET"
                       " approval = coalesce($3, kept.approval), overrules = CASE WHEN"
                       " excluded.overrules > kept.overrules THEN excluded.overrules ELSE kept.overrules END",
                       "ttt", address, fingerprint, approval));
}

static bool run_import(PkiSession *session, void *data, GError **error)
{
    const GPtrArray *all = data;

    for (unsigned i = 0; i < all->len; i++) {
        const PkiStored *stored = all->pdata[i];

        if (!pki_certificates_import(session, stored->address, stored->cert, stored->issuers, NULL, error))
            return false;
    }
    return true;
}

bool pki_store_import(PkiStore *store, const GPtrArray *stored, GError **error)
{
    return pki_database_run(store, PKI_WRITE, run_import, (void *)stored, error);
}

typedef struct {
    const char *address, *fingerprint;
    PkiRows removed;
} Removal;

/* It locks the rows of the tables in the same order as learning does, to avoid a deadlock. */
static bool run_remove(PkiSession *session, void *data, GError **error)
{
    Removal *removal = data;

    return pki_sql(session, NULL, error, "DELETE FROM correspondents WHERE address = $1", "t",
                   removal->address)
        && pki_sql(
               session, &removal->removed, error,
               "DELETE FROM certificates WHERE address = $1 OR fingerprint = $2 OR (address, fingerprint) IN"
               " (SELECT address, fingerprint FROM imports WHERE (address, approval) IN"
               "  (SELECT address, approval FROM imports WHERE fingerprint = $2)) RETURNING 1",
               "tt", removal->address, removal->fingerprint)
        && pki_sql(session, NULL, error,
                   "DELETE FROM imports WHERE NOT EXISTS (SELECT 1 FROM certificates"
                   " WHERE address = imports.address AND fingerprint = imports.fingerprint)",
                   "")
        && pki_sql(session, &removal->removed, error,
                   "DELETE FROM pending WHERE address = $1 OR fingerprint = $2 OR twin = $2 RETURNING 1",
                   "tt", removal->address, removal->fingerprint);
}

bool pki_store_remove(PkiStore *store, const char *address, const char *fingerprint, unsigned *count,
                      GError **error)
{
    Removal removal = {address, fingerprint};
    bool done = pki_database_run(store, PKI_WRITE, run_remove, &removal, error);

    *count = removal.removed.count;
    return done;
}
