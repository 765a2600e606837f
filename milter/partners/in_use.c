#include "milter/partners/in_use.h"

#include "base/address.h"
#include "milter/partners/inquiry.h"
#include "pki/revocation/batch.h"
#include "pki/store/survey.h"

#include <string.h>

/* A certificate whose end date fits the query. */
typedef struct {
    const char *address;
    MilterSource source;
    int64_t not_after;
} Candidate;

typedef struct {
    const MilterInUseQuery *query;
    int64_t now;
    GStringChunk *addresses;
    GArray *candidates;
    bool asks_directories;
    GPtrArray *found; /* of MilterLastCert */
    GHashTable *seen; /* has a key for each address and profile in `found` */
} Search;

static void consider(const Search *search, const char *address, MilterSource source, int64_t not_after)
{
    bool is_old = not_after < search->now - MILTER_EXPIRED_SHOWN;

    if (not_after < search->query->before
        && (!is_old || (source == MILTER_IMPORTED && search->query->with_old_decisions)))
        g_array_append_vals(
            search->candidates,
            &(Candidate){g_string_chunk_insert(search->addresses, address), source, not_after}, 1);
}

static void consider_stored(const PkiSurveyed *stored, void *search)
{
    if (stored->in_use)
        consider(search, stored->address, stored->origin == PKI_LEARNED ? MILTER_LEARNED : MILTER_IMPORTED,
                 stored->not_after);
}

static int earliest_first(const void *a, const void *b)
{
    const Candidate *first = a, *second = b;

    return first->not_after != second->not_after ? (first->not_after > second->not_after ? 1 : -1)
                                                 : strcmp(first->address, second->address);
}

static const CmsProfile *profile_of(const PkiEntry *entry)
{
    return cms_profile_of_key(pki_cert_key(entry->cert, NULL));
}

static bool find_usable_among(const MilterPlan *plan, const GPtrArray *entries, const char *address,
                              const CmsProfile *profile, PkiUse use, bool *found, GError **error)
{
    for (unsigned i = 0; i < entries->len && !*found; i++)
        if (profile_of(entries->pdata[i]) == profile
            && !milter_lookup_is_usable(plan, entries->pdata[i], address, use, found, error))
            return false;
    return true;
}

/* After a directory has failed, none is asked again. The certificate is then reported. */
static bool find_usable(Search *search, const MilterPlan *plan, const char *address,
                        const CmsProfile *profile, PkiUse use, bool *found, GError **error)
{
    const ConfigPerson *person = milter_lookup_known_person(plan, address);

    for (MilterSource source = 0; source <= MILTER_LEARNED; source++) {
        for (unsigned i = 0; source != MILTER_DIRECTORY && i < person->addresses->len && !*found; i++) {
            const char *own = config_person_address(person, i);
            g_autoptr(GPtrArray) entries = milter_lookup_find_exactly(plan, source, own, error);

            if (!entries || !find_usable_among(plan, entries, own, profile, use, found, error))
                return false;
        }
    }
    if (*found || !search->asks_directories || address_is_glob(address))
        return true;

    g_autoptr(GPtrArray) entries = milter_lookup_find(plan, MILTER_DIRECTORY, address, NULL);
    search->asks_directories = entries != NULL;
    return !entries || find_usable_among(plan, entries, address, profile, use, found, error);
}

/* Whether the certificate is usable while it is valid, and no other is usable after its end. One that only
 * signs and has a chain needs no successor here, because a signature brings its own certificate. */
static bool is_last(Search *search, MilterPlan *plan, const PkiEntry *entry, const char *address, bool *last,
                    GError **error)
{
    PkiUse use = pki_cert_check_key_use(entry->cert, PKI_USE_ENCRYPT, NULL) ? PKI_USE_ENCRYPT : PKI_USE_SIGN;
    int64_t end = pki_cert_not_after(entry->cert);
    bool has_successor = false;

    /* The CAs of an expired certificate may be gone too, so its chain is not checked. */
    PkiEntry checked = *entry;
    checked.pinned |= end < search->now;
    plan->now = MIN(MAX(search->now, entry->not_before), end - 1);
    if (!milter_lookup_is_usable(plan, &checked, address, use, last, error))
        return false;
    if (!*last)
        return true;
    plan->now = MAX(search->now, end + PKI_CLOCK_SKEW + 1);
    if (!find_usable(search, plan, address, profile_of(entry), use, &has_successor, error)
        || (use == PKI_USE_SIGN && !entry->pinned
            && !find_usable(search, plan, address, profile_of(entry), PKI_USE_ENCRYPT, &has_successor,
                            error)))
        return false;
    *last = !has_successor;
    return true;
}

static void last_cert_free(void *data)
{
    g_free((char *)((MilterLastCert *)data)->address);
    g_free(data);
}

/* The batch is never run, so a revocation status that is not known yet is not fetched. */
static bool examine(Search *search, const MilterGateway *gateway, const Candidate *candidate, GError **error)
{
    g_auto(MilterInquiry) inquiry = milter_inquiry_open(gateway);
    g_auto(PkiBatch) batch;

    pki_batch_open(&batch);

    g_autoptr(GPtrArray) entries =
        milter_lookup_find_exactly(inquiry.plan, candidate->source, candidate->address, error);
    for (unsigned i = 0; entries && i < entries->len; i++) {
        const PkiEntry *entry = entries->pdata[i];
        bool last = false;

        if (pki_cert_not_after(entry->cert) == candidate->not_after
            && !is_last(search, inquiry.plan, entry, candidate->address, &last, error))
            return false;
        if (!last
            || !g_hash_table_add(search->seen,
                                 g_strconcat(profile_of(entry)->name, " ", candidate->address, NULL)))
            continue;

        MilterLastCert cert = {g_strdup(candidate->address), profile_of(entry), candidate->source,
                               entry->pinned && candidate->source == MILTER_IMPORTED, candidate->not_after};
        g_ptr_array_add(search->found, g_memdup2(&cert, sizeof cert));
    }
    return entries != NULL;
}

GPtrArray *milter_in_use_ending(const MilterGateway *gateway, const MilterInUseQuery *query, GError **error)
{
    const GPtrArray *files = pki_address_index_all(pki_keyring_peers(gateway->keyring));
    g_autoptr(GStringChunk) addresses = g_string_chunk_new(4096);
    g_autoptr(GArray) candidates = g_array_new(false, false, sizeof(Candidate));
    g_autoptr(GHashTable) seen = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    g_autoptr(GPtrArray) found = g_ptr_array_new_with_free_func(last_cert_free);
    Search search = {query, time(NULL), addresses, candidates, query->asks_directories, found, seen};

    for (unsigned i = 0; query->with_files && i < files->len; i++) {
        const PkiEntry *entry = files->pdata[i];

        if (entry->addresses[0])
            consider(&search, entry->addresses[0], MILTER_CONFIGURED, pki_cert_not_after(entry->cert));
    }
    if (!pki_store_survey(gateway->store, consider_stored, &search, error))
        return NULL;
    g_array_sort(candidates, earliest_first);
    for (unsigned i = 0; i < candidates->len && found->len < query->max; i++)
        if (!examine(&search, gateway, &g_array_index(candidates, Candidate, i), error))
            return NULL;
    g_ptr_array_set_size(found, (int)MIN(found->len, query->max));
    return g_steal_pointer(&found);
}

const char *milter_last_cert_origin(const MilterLastCert *cert)
{
    if (cert->source == MILTER_IMPORTED)
        return cert->approved ? "approved" : "imported";
    return cert->source == MILTER_LEARNED ? "learned" : "file";
}
