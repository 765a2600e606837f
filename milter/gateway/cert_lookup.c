#include "milter/gateway/cert_lookup.h"

#include "pki/ldap/directory.h"

/* What the sources have for one address, so that a message asks each of them only once. Under the empty
 * address, the learned entries are the learned CAs that were found for this message. */
typedef struct {
    GPtrArray *sources[MILTER_SOURCES]; /* of PkiEntry, owned; NULL if not yet asked */
    GPtrArray *identities;              /* the same */
} Fetched;

static void fetched_free(void *data)
{
    Fetched *fetched = data;

    for (MilterSource source = 0; source < MILTER_SOURCES; source++)
        g_clear_pointer(&fetched->sources[source], g_ptr_array_unref);
    g_clear_pointer(&fetched->identities, g_ptr_array_unref);
    g_free(fetched);
}

GHashTable *milter_lookup_cache_new(void)
{
    return g_hash_table_new_full(g_str_hash, g_str_equal, g_free, fetched_free);
}

static void add_entry(GPtrArray *entries, X509 *cert, const GPtrArray *issuers, const char *address,
                      const char *origin)
{
    PkiEntry *entry = pki_entry_new(cert, g_strdupv((char *[]){(char *)address, NULL}), origin);

    entry->issuers = pki_certs_new();
    pki_certs_add_all(entry->issuers, issuers);
    g_ptr_array_add(entries, entry);
}

static bool ask_store(const MilterPlan *plan, const char *address, Fetched *fetched, GError **error)
{
    g_autoptr(GPtrArray) found = pki_store_find(plan->gateway->store, address, error);

    if (!found)
        return false;
    fetched->sources[MILTER_IMPORTED] = pki_entries_new();
    fetched->sources[MILTER_LEARNED] = pki_entries_new();
    for (unsigned i = 0; i < found->len; i++) {
        const PkiStored *stored = found->pdata[i];
        bool learned = stored->origin == PKI_LEARNED;

        add_entry(fetched->sources[learned ? MILTER_LEARNED : MILTER_IMPORTED], stored->cert, stored->issuers,
                  address, learned ? "learned" : "imported");
    }
    return true;
}

/* A directory is not trusted to bind a certificate to an address: the certificate must name it. */
static bool ask_directories(const MilterPlan *plan, const char *address, Fetched *fetched, GError **error)
{
    g_autoptr(GPtrArray) entries = pki_entries_new();
    const GPtrArray *directories = plan->gateway->directories;

    for (unsigned i = 0; i < directories->len; i++) {
        g_autoptr(GPtrArray) certs = pki_directory_find(directories->pdata[i], address, error);

        if (!certs)
            return fail_as(error, ERROR_DETAIL_DIRECTORY);
        for (unsigned k = 0; k < certs->len; k++)
            if (pki_cert_names(certs->pdata[k], address))
                add_entry(entries, certs->pdata[k], certs, address, "directory");
    }
    pki_entries_sort(entries);
    fetched->sources[MILTER_DIRECTORY] = g_steal_pointer(&entries);
    return true;
}

static Fetched *fetched_for(const MilterPlan *plan, const char *address)
{
    Fetched *fetched = g_hash_table_lookup(plan->fetched, address);

    if (!fetched)
        g_hash_table_insert(plan->fetched, g_strdup(address), fetched = g_new0(Fetched, 1));
    return fetched;
}

const GPtrArray *milter_lookup_identities(const MilterPlan *plan, const char *address, GError **error)
{
    Fetched *fetched = fetched_for(plan, address);

    if (!fetched->identities)
        fetched->identities = pki_identity_source_find(plan->gateway->identities, address, error);
    return fetched->identities;
}

static GPtrArray *fetch(const MilterPlan *plan, MilterSource source, const char *address, GError **error)
{
    Fetched *fetched = fetched_for(plan, address);

    if (!fetched->sources[source]
        && !(source == MILTER_DIRECTORY ? ask_directories : ask_store)(plan, address, fetched, error))
        return NULL;
    return fetched->sources[source];
}

/* The store keeps imported intermediate CAs under the empty address. */
static bool add_intermediates(const MilterPlan *plan, GPtrArray *certs, GError **error)
{
    const GPtrArray *intermediates = fetch(plan, MILTER_IMPORTED, "", error);

    for (unsigned i = 0; intermediates && i < intermediates->len; i++)
        pki_certs_add(certs, ((const PkiEntry *)intermediates->pdata[i])->cert);
    return intermediates != NULL;
}

GPtrArray *milter_lookup_find(const MilterPlan *plan, MilterSource source, const char *address,
                              GError **error)
{
    if (source == MILTER_CONFIGURED || !*address)
        return pki_address_index_find(pki_keyring_peers(plan->gateway->keyring), address);

    const GPtrArray *owned = fetch(plan, source, address, error);
    g_autoptr(GPtrArray) entries = g_ptr_array_new();
    for (unsigned i = 0; owned && i < owned->len; i++) {
        if (!add_intermediates(plan, ((PkiEntry *)owned->pdata[i])->issuers, error))
            return NULL;
        g_ptr_array_add(entries, owned->pdata[i]);
    }
    return owned ? g_steal_pointer(&entries) : NULL;
}

GPtrArray *milter_lookup_of_author(const MilterPlan *plan, GError **error)
{
    GPtrArray *imported =
        plan->author ? milter_lookup_find(plan, MILTER_IMPORTED, plan->author, error) : g_ptr_array_new();

    if (imported && plan->author)
        g_ptr_array_extend_and_steal(imported,
                                     milter_lookup_find(plan, MILTER_CONFIGURED, plan->author, NULL));
    return imported;
}

bool milter_lookup_add_issuer(const MilterPlan *plan, X509 *ca, const GPtrArray *issuers, GError **error)
{
    GPtrArray *found = fetch(plan, MILTER_LEARNED, "", error);

    if (found)
        add_entry(found, ca, issuers, "", "learned");
    return found != NULL;
}

static void add_certs(GPtrArray *certs, const GPtrArray *entries)
{
    for (unsigned i = 0; i < entries->len; i++) {
        const PkiEntry *entry = entries->pdata[i];

        pki_certs_add(certs, entry->cert);
        pki_certs_add_all(certs, entry->issuers);
    }
}

GPtrArray *milter_lookup_certs(const MilterPlan *plan, const GPtrArray *entries, GError **error)
{
    g_autoptr(GPtrArray) certs = pki_certs_new();

    add_certs(certs, entries);
    if (!add_intermediates(plan, certs, error))
        return NULL;
    add_certs(certs, fetch(plan, MILTER_LEARNED, "", NULL));
    return g_steal_pointer(&certs);
}

GPtrArray *milter_lookup_author_certs(const MilterPlan *plan, GError **error)
{
    g_autoptr(GPtrArray) entries = milter_lookup_of_author(plan, error);

    return entries ? milter_lookup_certs(plan, entries, error) : NULL;
}

GPtrArray *milter_lookup_originator_certs(const MilterPlan *plan, GError **error)
{
    g_autoptr(GPtrArray) certs = milter_lookup_author_certs(plan, error);

    if (!certs || !plan->author)
        return g_steal_pointer(&certs);

    g_autoptr(GPtrArray) entries = milter_lookup_find(plan, MILTER_LEARNED, plan->author, error);
    const GPtrArray *identities = entries ? milter_lookup_identities(plan, plan->author, error) : NULL;
    if (!identities)
        return NULL;
    g_ptr_array_extend(entries, (GPtrArray *)identities, NULL, NULL);
    for (unsigned i = 0; i < entries->len; i++)
        pki_certs_add(certs, ((const PkiEntry *)entries->pdata[i])->cert);
    return g_steal_pointer(&certs);
}
