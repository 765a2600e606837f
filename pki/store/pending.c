/* The table `pending`. The column `der` has the signer's certificate, and then the one for encryption if
 * there is one. `twin` is the fingerprint of that second certificate, or empty. */
#include "pki/store/pending.h"

#include "base/address.h"
#include "pki/store/tables.h"

#include <string.h>

enum {
    DAY = 24 * 60 * 60,
    ADDRESS_SIZE_MAX = 320,
};

#define IS_KNOWN_PARTNER(address)                                                                            \
    "(EXISTS (SELECT 1 FROM certificates WHERE address = " address " AND learned_in IS NULL)"                \
    " OR EXISTS (SELECT 1 FROM encrypted_to WHERE address = " address "))"
#define KNOWN_COLUMN "CASE WHEN " IS_KNOWN_PARTNER("pending.address") " THEN 1 ELSE 0 END"

/* Entries that were last seen before this time do not count. The next write deletes them. */
static int64_t oldest_time(void)
{
    return time(NULL) - (int64_t)PKI_PENDING_DAYS * DAY;
}

static void pending_free(void *data)
{
    PkiPending *pending = data;

    g_free(pending->address);
    X509_free(pending->signer);
    X509_free(pending->for_encryption);
    g_ptr_array_unref(pending->issuers);
    g_free(pending);
}

GPtrArray *pki_pending_array_new(void)
{
    return g_ptr_array_new_with_free_func(pending_free);
}

PkiPending *pki_pending_add(GPtrArray *array, const PkiPending *pending)
{
    PkiPending *copy = g_memdup2(pending, sizeof *pending);

    copy->address = g_strdup(pending->address);
    X509_up_ref(copy->signer);
    if (copy->for_encryption)
        X509_up_ref(copy->for_encryption);
    copy->issuers = pki_certs_new();
    pki_certs_add_all(copy->issuers, pending->issuers);
    g_ptr_array_add(array, copy);
    return copy;
}

static char *twin_of(const PkiPending *pending)
{
    return pending->for_encryption ? pki_cert_fingerprint(pending->for_encryption) : g_strdup("");
}

typedef struct {
    const char *address, *fingerprint, *twin;
    GBytes *der, *issuers;
    PkiPendingOutcome outcome;
    bool must_write;
} Addition;

static bool read_room(const PkiValue *row, void *data, G_GNUC_UNUSED GError **error)
{
    Addition *addition = data;
    int64_t last_seen = row[0].number, same_signer = row[1].number, of_address = row[2].number,
            of_domain = row[3].number, all = row[4].number, is_known = row[5].number;

    addition->outcome = PKI_PENDING_KEPT;
    addition->must_write = last_seen && last_seen < time(NULL) - DAY;
    /* A signer without its certificate for encryption adds nothing to an entry that has both. */
    if (last_seen || (same_signer && !*addition->twin))
        return true;
    if (of_address >= PKI_PENDING_ADDRESS_MAX)
        addition->outcome = PKI_PENDING_ADDRESS_FULL;
    else if (!is_known && of_domain >= PKI_PENDING_DOMAIN_MAX)
        addition->outcome = PKI_PENDING_DOMAIN_FULL;
    else if (!is_known && all >= PKI_PENDING_MAX)
        addition->outcome = PKI_PENDING_FULL;
    else
        addition->must_write = true;
    return true;
}

static bool run_find_room(PkiSession *session, void *data, GError **error)
{
    Addition *addition = data;

    return session->is_format_1
        || pki_sql(
               session, &(PkiRows){read_room, addition}, error,
               "SELECT (SELECT max(last_seen) FROM pending"
               "  WHERE address = $1 AND fingerprint = $2 AND twin = $3 AND last_seen >= $5),"
               " (SELECT count(*) FROM pending WHERE address = $1 AND fingerprint = $2 AND last_seen >= $5),"
               " (SELECT count(*) FROM pending WHERE address = $1 AND last_seen >= $5),"
               " (SELECT count(*) FROM pending WHERE domain = $4 AND last_seen >= $5),"
               " (SELECT count(*) FROM pending WHERE last_seen >= $5),"
               " CASE WHEN " IS_KNOWN_PARTNER("$1") " THEN 1 ELSE 0 END",
               "tttti", addition->address, addition->fingerprint, addition->twin,
               address_domain(addition->address), oldest_time());
}

/* Looks for room again, because another process may have written since the first time. */
static bool run_add(PkiSession *session, void *data, GError **error)
{
    Addition *addition = data;

    return pki_sql(session, NULL, error, "DELETE FROM pending WHERE last_seen < $1", "i", oldest_time())
        && run_find_room(session, addition, error)
        && (!addition->must_write
            || pki_sql(session, NULL, error,
                       "INSERT INTO pending VALUES ($1, $2, $3, $4, $5, $5, $6, $7)"
                       " ON CONFLICT (address, fingerprint, twin) DO UPDATE SET last_seen = $5",
                       "ttttibb", addition->address, addition->fingerprint, addition->twin,
                       address_domain(addition->address), (int64_t)time(NULL), addition->der,
                       addition->issuers));
}

bool pki_store_add_pending(PkiStore *store, const PkiPending *pending, PkiPendingOutcome *outcome,
                           GError **error)
{
    g_autoptr(GPtrArray) own = pki_certs_new();

    pki_certs_add(own, pending->signer);
    if (pending->for_encryption)
        pki_certs_add(own, pending->for_encryption);

    g_autofree char *fingerprint = pki_cert_fingerprint(pending->signer);
    g_autofree char *twin = twin_of(pending);
    g_autoptr(GBytes) der = pki_certificates_join(own);
    g_autoptr(GBytes) issuers = pki_certificates_join(pending->issuers);
    Addition addition = {pending->address, fingerprint, twin, der, issuers, .must_write = true};

    *outcome = PKI_PENDING_TOO_LARGE;
    if (g_bytes_get_size(der) + g_bytes_get_size(issuers) > PKI_PENDING_SIZE_MAX
        || strlen(pending->address) > ADDRESS_SIZE_MAX)
        return true;

    bool done = pki_database_run(store, PKI_READ, run_find_room, &addition, error)
        && (!addition.must_write || pki_database_run(store, PKI_WRITE, run_add, &addition, error));
    *outcome = addition.outcome;
    return done;
}

typedef struct {
    const PkiStore *store;
    const char *address;
    GPtrArray *found;
    PkiRows counted;
} Search;

static bool read_entry(const PkiValue *row, void *data, GError **error)
{
    const Search *search = data;
    g_autoptr(GPtrArray) own = pki_certs_new();
    g_autoptr(GPtrArray) issuers = pki_certs_new();

    if (!pki_certificates_split(&row[1], own) || own->len == 0 || !pki_certificates_split(&row[2], issuers))
        return fail(error, ERROR_SYSTEM,
                    "the certificate store %s has a damaged pending entry for <%s>; remove it",
                    search->store->name, row[0].data);
    pki_pending_add(search->found,
                    &(PkiPending){(char *)row[0].data, own->pdata[0], own->len > 1 ? own->pdata[1] : NULL,
                                  issuers, row[3].number, row[4].number, row[5].number});
    return true;
}

static bool run_find(PkiSession *session, void *data, GError **error)
{
    const Search *search = data;

    return session->is_format_1
        || pki_sql(session, &(PkiRows){read_entry, data}, error,
                   "SELECT address, der, issuers, first_seen, last_seen, " KNOWN_COLUMN
                   " FROM pending WHERE ($1 IS NULL OR address = $1) AND last_seen >= $2"
                   " ORDER BY address, first_seen, fingerprint, twin",
                   "ti", search->address, oldest_time());
}

GPtrArray *pki_store_find_pending(PkiStore *store, const char *address, GError **error)
{
    g_autoptr(GPtrArray) found = pki_pending_array_new();

    return pki_database_run(store, PKI_READ, run_find, &(Search){store, address, found}, error)
        ? g_steal_pointer(&found)
        : NULL;
}

static bool run_count(PkiSession *session, void *data, GError **error)
{
    Search *search = data;

    return session->is_format_1
        || pki_sql(session, &search->counted, error,
                   "SELECT 1 FROM pending WHERE address = $1 AND last_seen >= $2", "ti", search->address,
                   oldest_time());
}

bool pki_store_count_pending(PkiStore *store, const char *address, unsigned *count, GError **error)
{
    Search search = {store, address};
    bool done = pki_database_run(store, PKI_READ, run_count, &search, error);

    *count += search.counted.count;
    return done || fail_as(error, ERROR_DETAIL_STORE);
}

static bool run_discard(PkiSession *session, void *data, GError **error)
{
    const GPtrArray *entries = data;

    for (unsigned i = 0; i < entries->len; i++) {
        const PkiPending *pending = entries->pdata[i];
        g_autofree char *fingerprint = pki_cert_fingerprint(pending->signer);
        g_autofree char *twin = twin_of(pending);

        if (!pki_sql(session, NULL, error,
                     "DELETE FROM pending WHERE address = $1 AND fingerprint = $2 AND twin = $3", "ttt",
                     pending->address, fingerprint, twin))
            return false;
    }
    return true;
}

bool pki_store_discard_pending(PkiStore *store, const GPtrArray *entries, GError **error)
{
    return pki_database_run(store, PKI_WRITE, run_discard, (void *)entries, error);
}

static bool run_approve(PkiSession *session, void *data, GError **error)
{
    const PkiPending *pending = data;
    g_autofree char *signer = pki_cert_fingerprint(pending->signer);
    g_autofree char *twin = twin_of(pending);
    const char *approval = *twin ? twin : signer;

    return pki_certificates_import(session, pending->address, pending->signer, pending->issuers, approval,
                                   error)
        && (!pending->for_encryption
            || pki_certificates_import(session, pending->address, pending->for_encryption, pending->issuers,
                                       approval, error))
        && pki_sql(session, NULL, error, "DELETE FROM pending WHERE address = $1 AND fingerprint = $2", "tt",
                   pending->address, signer);
}

bool pki_store_approve(PkiStore *store, const PkiPending *pending, GError **error)
{
    return pki_database_run(store, PKI_WRITE, run_approve, (void *)pending, error);
}

void pki_pending_summary_clear(PkiPendingSummary *summary)
{
    g_clear_pointer(&summary->known_partners, g_ptr_array_unref);
    g_clear_pointer(&summary->full, g_ptr_array_unref);
}

typedef struct {
    PkiPendingSummary *summary;
    GHashTable *counts; /* from a pattern to the number of entries that it matches */
} Tally;

static void count_under(const Tally *tally, const char *pattern, unsigned limit)
{
    unsigned count = GPOINTER_TO_UINT(g_hash_table_lookup(tally->counts, pattern)) + 1;

    g_hash_table_insert(tally->counts, g_strdup(pattern), GUINT_TO_POINTER(count));
    if (count == limit)
        g_ptr_array_add(tally->summary->full, g_strdup(pattern));
}

static bool tally_entry(const PkiValue *row, void *data, G_GNUC_UNUSED GError **error)
{
    const Tally *tally = data;
    g_autofree char *domain = g_strconcat("*@", address_domain(row[0].data), NULL);

    tally->summary->all++;
    tally->summary->new_partners += !row[1].number;
    if (row[1].number && !g_hash_table_contains(tally->counts, row[0].data))
        g_ptr_array_add(tally->summary->known_partners, g_strdup(row[0].data));
    count_under(tally, row[0].data, PKI_PENDING_ADDRESS_MAX);
    count_under(tally, domain, PKI_PENDING_DOMAIN_MAX);
    count_under(tally, "*", PKI_PENDING_MAX);
    return true;
}

static bool run_summarize(PkiSession *session, void *tally, GError **error)
{
    return session->is_format_1
        || pki_sql(session, &(PkiRows){tally_entry, tally}, error,
                   "SELECT address, " KNOWN_COLUMN " FROM pending WHERE last_seen >= $1 ORDER BY address",
                   "i", oldest_time());
}

bool pki_store_summarize_pending(PkiStore *store, PkiPendingSummary *summary, GError **error)
{
    g_autoptr(GHashTable) counts = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);

    summary->known_partners = g_ptr_array_new_with_free_func(g_free);
    summary->full = g_ptr_array_new_with_free_func(g_free);
    return pki_database_run(store, PKI_READ, run_summarize, &(Tally){summary, counts}, error);
}
