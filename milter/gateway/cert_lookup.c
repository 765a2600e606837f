#include "milter/gateway/cert_lookup.h"

#include "milter/people/bindings.h"
#include "pki/ldap/directory.h"
#include "pki/store/imported_cas.h"
#include "pki/store/pending.h"
#include "pki/trust/completion.h"

/* What the sources have for one address, so that a message asks each of them only once. */
typedef struct {
    GPtrArray *sources[MILTER_SOURCES]; /* of PkiEntry, owned; NULL if not yet asked */
    GPtrArray *identities;              /* the same */
    ConfigPerson *known, *asked;        /* without and with the directories; NULL if not yet needed */
    /* Of X509, under the empty address; NULL if not yet needed: */
    GPtrArray *imported_cas, *learned_cas;
    bool is_complete[MILTER_SOURCES]; /* the entries have the imported CAs among their issuers */
} Fetched;

static void fetched_free(void *data)
{
    Fetched *fetched = data;

    for (MilterSource source = 0; source < MILTER_SOURCES; source++)
        g_clear_pointer(&fetched->sources[source], g_ptr_array_unref);
    g_clear_pointer(&fetched->identities, g_ptr_array_unref);
    g_clear_pointer(&fetched->known, config_person_free);
    g_clear_pointer(&fetched->asked, config_person_free);
    g_clear_pointer(&fetched->imported_cas, g_ptr_array_unref);
    g_clear_pointer(&fetched->learned_cas, g_ptr_array_unref);
    g_free(fetched);
}

GHashTable *milter_lookup_cache_new(void)
{
    return g_hash_table_new_full(g_str_hash, g_str_equal, g_free, fetched_free);
}

static PkiEntry *add_entry(GPtrArray *entries, X509 *cert, const GPtrArray *issuers, const char *address,
                           const char *origin)
{
    PkiEntry *entry = pki_entry_new(cert, g_strdupv((char *[]){(char *)address, NULL}), origin);

    entry->issuers = pki_certs_new();
    pki_certs_add_all(entry->issuers, issuers);
    g_ptr_array_add(entries, entry);
    return entry;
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
        PkiEntry *entry = add_entry(fetched->sources[learned ? MILTER_LEARNED : MILTER_IMPORTED],
                                    stored->cert, stored->issuers, address, pki_stored_origin_name(stored));

        entry->pinned = stored->approved;
        entry->overrules = stored->overrules;
    }
    return true;
}

/* A directory is not trusted to bind a certificate to a person: the certificate must name one of the person's
 * addresses. */
static bool ask_directories(const MilterPlan *plan, const char *address, Fetched *fetched, GError **error)
{
    g_autoptr(GPtrArray) entries = pki_entries_new();
    const GPtrArray *directories = plan->gateway->directories;
    const ConfigPerson *person = milter_lookup_person(plan, address, error);

    if (!person)
        return false;
    for (unsigned i = 0; i < directories->len; i++) {
        g_autoptr(GPtrArray) certs = pki_directory_find(directories->pdata[i], address, error);

        if (!certs)
            return fail_as(error, ERROR_DETAIL_DIRECTORY);
        for (unsigned k = 0; k < certs->len; k++) {
            const char *named = milter_binding_named_address(person, certs->pdata[k]);

            if (named)
                add_entry(entries, certs->pdata[k], certs, named, "directory");
        }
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

const ConfigPerson *milter_lookup_known_person(const MilterPlan *plan, const char *address)
{
    Fetched *fetched = fetched_for(plan, address);

    if (!fetched->known)
        fetched->known = milter_people_find(plan->gateway->people, address);
    return fetched->known;
}

const ConfigPerson *milter_lookup_person(const MilterPlan *plan, const char *address, GError **error)
{
    const ConfigPerson *known = milter_lookup_known_person(plan, address);
    Fetched *fetched = fetched_for(plan, address);

    if (!milter_people_may_be_in_directory(plan->gateway->people, known))
        return known;
    if (!fetched->asked)
        fetched->asked = milter_people_ask(plan->gateway->people, address, error);
    return fetched->asked;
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

static bool add_intermediates(const MilterPlan *plan, GPtrArray *certs, GError **error)
{
    Fetched *fetched = fetched_for(plan, "");

    if (!fetched->imported_cas)
        fetched->imported_cas = pki_store_imported_cas(plan->gateway->store, error);
    pki_certs_add_all(certs, fetched->imported_cas);
    return fetched->imported_cas != NULL;
}

/* Gives the entries the imported CAs, once. */
static bool complete_entries(const MilterPlan *plan, Fetched *fetched, MilterSource source, GError **error)
{
    const GPtrArray *entries = fetched->sources[source];

    for (unsigned i = 0; !fetched->is_complete[source] && i < entries->len; i++)
        if (!add_intermediates(plan, ((PkiEntry *)entries->pdata[i])->issuers, error))
            return false;
    fetched->is_complete[source] = true;
    return true;
}

GPtrArray *milter_lookup_find_exactly(const MilterPlan *plan, MilterSource source, const char *address,
                                      GError **error)
{
    if (source == MILTER_CONFIGURED || !*address)
        return pki_address_index_find(pki_keyring_peers(plan->gateway->keyring), address);

    GPtrArray *owned = fetch(plan, source, address, error);
    if (!owned || !complete_entries(plan, fetched_for(plan, address), source, error))
        return NULL;

    GPtrArray *entries = g_ptr_array_new();
    g_ptr_array_extend(entries, owned, NULL, NULL);
    return entries;
}

static int globs_last(const void *a, const void *b)
{
    return milter_binding_is_for_domain(*(PkiEntry *const *)a)
        - milter_binding_is_for_domain(*(PkiEntry *const *)b);
}

typedef struct {
    const MilterPlan *plan;
    const ConfigPerson *person;
    GPtrArray *found;
} Search;

/* If two entries of a directory have one alias, its certificate may be the other person's. */
static bool search_address(const Search *search, MilterSource source, unsigned index, GError **error)
{
    const MilterPlan *plan = search->plan;
    const char *address = config_person_address(search->person, index);
    const ConfigPerson *known = milter_lookup_known_person(plan, config_person_address(search->person, 0));
    g_autoptr(GPtrArray) entries = milter_lookup_find_exactly(plan, source, address, error);
    bool shared = false;

    if (entries && entries->len > 0 && !config_person_has(known, address)
        && !milter_people_is_shared(plan->gateway->people, address, &shared, error))
        return false;
    for (unsigned i = 0; entries && !shared && i < entries->len; i++)
        if ((source == MILTER_DIRECTORY
             || milter_binding_encrypts_for(plan->gateway->config, entries->pdata[i], search->person, index))
            && !g_ptr_array_find(search->found, entries->pdata[i], NULL))
            g_ptr_array_add(search->found, entries->pdata[i]);
    return entries != NULL;
}

/* It starts at the mailbox. */
static bool search_way(const Search *search, MilterSource source, GError **error)
{
    for (unsigned i = 0; i < search->person->followed; i++) {
        unsigned index = (search->person->delivered + i) % search->person->followed;

        if (!search_address(search, source, index, error))
            return false;
    }
    return true;
}

/* The directory has already given the certificates for all the addresses of its entry. */
static bool search_other_addresses(const Search *search, GError **error)
{
    for (MilterSource source = 0; source < MILTER_OTHER_ADDRESSES; source++)
        for (unsigned i = search->person->followed;
             source != MILTER_DIRECTORY && i < search->person->addresses->len; i++)
            if (!search_address(search, source, i, error))
                return false;
    return true;
}

GPtrArray *milter_lookup_find(const MilterPlan *plan, MilterSource source, const char *address,
                              GError **error)
{
    const ConfigPerson *known = milter_lookup_known_person(plan, address);
    g_autoptr(GPtrArray) found = g_ptr_array_new();
    Search search = {plan, source < MILTER_DIRECTORY ? known : milter_lookup_person(plan, address, error),
                     found};

    if (!search.person)
        return NULL;
    if (source == MILTER_OTHER_ADDRESSES)
        return search_other_addresses(&search, error) ? g_steal_pointer(&found) : NULL;
    if (source == MILTER_DIRECTORY) {
        for (MilterSource earlier = 0; earlier < source; earlier++)
            if (!g_str_equal(search.person->main, known->main) && !search_way(&search, earlier, error))
                return NULL;
        search.person = known;
    }
    if (!search_way(&search, source, error))
        return NULL;
    if (source == MILTER_CONFIGURED && known->followed > 1)
        g_ptr_array_sort(found, globs_last);
    return g_steal_pointer(&found);
}

bool milter_lookup_is_imported(const MilterPlan *plan, const PkiEntry *entry)
{
    const Fetched *fetched =
        entry->addresses[0] ? g_hash_table_lookup(plan->fetched, entry->addresses[0]) : NULL;

    return fetched && fetched->sources[MILTER_IMPORTED]
        && g_ptr_array_find(fetched->sources[MILTER_IMPORTED], entry, NULL);
}

const char *milter_lookup_address_of(const MilterPlan *plan, const PkiEntry *entry, const char *address)
{
    const Fetched *fetched = fetched_for(plan, address);
    const ConfigPerson *person = fetched->asked ? fetched->asked : milter_lookup_known_person(plan, address);

    for (unsigned i = 0; i < person->addresses->len; i++)
        if (config_person_is_named_at(person, i, entry->addresses))
            return config_person_address(person, i);
    return entry->addresses[0] && !milter_binding_is_for_domain(entry) ? entry->addresses[0] : address;
}

bool milter_lookup_check(const MilterPlan *plan, const PkiEntry *entry, const char *address, PkiUse use,
                         GError **error)
{
    const PkiKeyring *keyring = plan->gateway->keyring;
    g_autoptr(GPtrArray) issuers = pki_certs_new();
    g_autoptr(GPtrArray) chain = pki_certs_new();
    PkiCheck check = {use, plan->now, entry->issuers, .address = address, .chain = chain};
    PkiEntry completed = *entry;

    completed.issuers = issuers;
    pki_certs_add_all(issuers, entry->issuers);
    return milter_plan_read_marks(plan, error)
        && (!plan->gateway->peer_fetcher || entry->pinned
            || pki_trust_complete(pki_keyring_trust(keyring), entry->cert, &check,
                                  &(PkiCompletion){.added = issuers}, error))
        && pki_keyring_check(keyring, &completed, address, use, plan->now, error);
}

bool milter_lookup_is_usable(const MilterPlan *plan, const PkiEntry *entry, const char *address, PkiUse use,
                             bool *usable, GError **error)
{
    g_autoptr(GError) failure = NULL;

    *usable = cms_profile_of_key(pki_cert_key(entry->cert, NULL))
        && milter_lookup_check(plan, entry, address, use, &failure);
    return !error_is(failure, ERROR_SYSTEM) || fail_with(error, &failure);
}

GPtrArray *milter_lookup_usable(const MilterPlan *plan, MilterSource source, const char *address,
                                GError **error)
{
    g_autoptr(GPtrArray) entries = milter_lookup_find(plan, source, address, error);

    for (unsigned i = entries ? entries->len : 0; i-- > 0;) {
        const PkiEntry *entry = entries->pdata[i];
        bool usable;

        if (!milter_lookup_is_usable(plan, entry, milter_lookup_address_of(plan, entry, address),
                                     PKI_USE_ENCRYPT, &usable, error))
            return NULL;
        if (!usable)
            g_ptr_array_remove_index(entries, i);
    }
    return g_steal_pointer(&entries);
}

bool milter_lookup_count_pending(const MilterPlan *plan, const char *address, unsigned *count, GError **error)
{
    const ConfigPerson *person = milter_lookup_known_person(plan, address);

    *count = 0;
    for (unsigned i = 0; i < person->addresses->len; i++) {
        const char *own = config_person_address(person, i);

        if (!config_is_local(plan->gateway->config, own)
            && !pki_store_count_pending(plan->gateway->store, own, count, error))
            return false;
    }
    return true;
}

GPtrArray *milter_lookup_of_author(const MilterPlan *plan, GError **error)
{
    GPtrArray *entries = plan->author ? milter_lookup_find_exactly(plan, MILTER_IMPORTED, plan->author, error)
                                      : g_ptr_array_new();

    if (!entries || !plan->author)
        return entries;
    g_ptr_array_extend_and_steal(entries,
                                 milter_lookup_find_exactly(plan, MILTER_CONFIGURED, plan->author, NULL));
    for (unsigned i = entries->len; i-- > 0;)
        if (!milter_binding_signs_for(plan->gateway->config, entries->pdata[i],
                                      milter_lookup_known_person(plan, plan->author)))
            g_ptr_array_remove_index(entries, i);
    return entries;
}

void milter_lookup_add_issuer(const MilterPlan *plan, X509 *ca, const GPtrArray *issuers)
{
    Fetched *fetched = fetched_for(plan, "");

    if (!fetched->learned_cas)
        fetched->learned_cas = pki_certs_new();
    pki_certs_add(fetched->learned_cas, ca);
    pki_certs_add_all(fetched->learned_cas, issuers);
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
    pki_certs_add_all(certs, fetched_for(plan, "")->learned_cas);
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

    g_autoptr(GPtrArray) entries = milter_lookup_find_exactly(plan, MILTER_LEARNED, plan->author, error);
    const GPtrArray *identities = entries ? milter_lookup_identities(plan, plan->author, error) : NULL;
    if (!identities)
        return NULL;
    g_ptr_array_extend(entries, (GPtrArray *)identities, NULL, NULL);
    for (unsigned i = 0; i < entries->len; i++)
        pki_certs_add(certs, ((const PkiEntry *)entries->pdata[i])->cert);
    return g_steal_pointer(&certs);
}
