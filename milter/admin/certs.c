#include "milter/admin/certs.h"

#include "cms/profile/profile.h"
#include "pki/cert/set.h"

typedef struct {
    const MilterGateway *gateway;
    const AdminCertQuery *query;
    AdminCertVisitor *visitor;
    void *data;
    unsigned found;
} Search;

static bool visit(PkiEntry *entry, AdminRole role, AdminOrigin origin, void *data, GError **error)
{
    Search *search = data;
    const CmsProfile *profile = cms_profile_of_key(pki_cert_key(entry->cert, NULL));
    g_autofree char *reason = NULL;
    unsigned statuses = admin_status_of(search->gateway, entry, admin_role_is_ca(role), &reason, error);

    if (statuses && (!search->query->statuses || statuses & search->query->statuses)) {
        search->found++;
        search->visitor(&(AdminCert){entry->cert, role, origin,
                                     origin == ADMIN_FROM_FILE ? entry->path : NULL,
                                     profile ? profile->name : NULL, entry->addresses, statuses, reason},
                        search->data);
    }
    return statuses != 0;
}

static bool visit_all(Search *search, GError **error)
{
    const MilterGateway *gateway = search->gateway;
    g_autoptr(ConfigPerson) person = admin_cert_query_person(search->query, gateway);

    if (gateway->revocation)
        pki_revocation_stay_offline(gateway->revocation);
    return pki_marked_keys_update(gateway->marks, g_get_monotonic_time(), error)
        && admin_inventory_visit(gateway, search->query, person, visit, search, error);
}

bool admin_certs_list(const MilterGateway *gateway, const AdminCertQuery *query, AdminCertVisitor *visitor,
                      void *data, GError **error)
{
    return visit_all(&(Search){gateway, query, visitor, data}, error);
}

bool admin_certs_show(const MilterGateway *gateway, const AdminCertQuery *query, AdminCertVisitor *visitor,
                      void *data, GError **error)
{
    Search search = {gateway, query, visitor, data};

    return visit_all(&search, error)
        && (search.found > 0
            || fail(error, ERROR_NO_KEY, "there is no certificate %sfor %s",
                    query->statuses ? "with this status " : "",
                    query->selector ? query->selector : "this query"));
}

typedef struct {
    GPtrArray *certs;
    GHashTable *seen;
} Export;

static void collect(const AdminCert *item, void *data)
{
    const Export *export = data;

    if (pki_cert_set_add(export->seen, item->cert) && X509_up_ref(item->cert))
        g_ptr_array_add(export->certs, item->cert);
}

GPtrArray *admin_certs_export(const MilterGateway *gateway, const AdminCertQuery *query, GError **error)
{
    g_autoptr(GPtrArray) certs = pki_certs_new();
    g_autoptr(GHashTable) seen = pki_cert_set_new();

    return admin_certs_show(gateway, query, collect, &(Export){certs, seen}, error) ? g_steal_pointer(&certs)
                                                                                    : NULL;
}

static bool note_file(PkiEntry *entry, G_GNUC_UNUSED AdminRole role, G_GNUC_UNUSED AdminOrigin origin,
                      void *paths, G_GNUC_UNUSED GError **error)
{
    g_ptr_array_add(paths, g_strdup(entry->path));
    return true;
}

typedef struct {
    const AdminCertQuery *query;
    GHashTable *found; /* a set: of fingerprints if the query has one, otherwise of addresses */
} Matches;

static void note_stored(const PkiStored *stored, void *data)
{
    const Matches *matches = data;
    char *addresses[] = {*stored->address ? stored->address : NULL, NULL};

    if (admin_cert_query_matches(matches->query, NULL, stored->cert, addresses))
        g_hash_table_add(matches->found,
                         matches->query->fingerprint ? pki_cert_fingerprint(stored->cert)
                                                     : g_strdup(stored->address));
}

/* What pki_store_remove() is to be called for. The entries of one address are not read, so that a damaged one
 * can be removed. */
static bool find_targets(PkiStore *store, const AdminCertQuery *query, bool all, GHashTable *targets,
                         GError **error)
{
    if (query->address && !admin_cert_query_is_pattern(query))
        return g_hash_table_add(targets, g_strdup(query->address));
    if (!pki_store_visit(store, NULL, note_stored, &(Matches){query, targets}, error))
        return false;

    unsigned count = g_hash_table_size(targets);
    if (query->fingerprint)
        return count <= 1
            || fail(error, ERROR_USAGE, "%u certificates start with %s; give more digits", count,
                    query->selector);
    if (all || count == 0)
        return true;
    /* A mailbox may have * or ? in its name. */
    if (g_hash_table_contains(targets, query->address)) {
        g_hash_table_remove_all(targets);
        return g_hash_table_add(targets, g_strdup(query->address));
    }
    return fail(error, ERROR_USAGE,
                "%s is a pattern, and matches %u address%s in the store; look at them with \"sealgate cert "
                "list\", and then add --all",
                query->selector, count, count == 1 ? "" : "es");
}

bool admin_certs_remove(const MilterGateway *gateway, const AdminCertQuery *query, AdminRemoval *removal,
                        GError **error)
{
    g_autoptr(GHashTable) targets = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    GHashTableIter each;
    void *target;

    removal->kept_files = g_ptr_array_new_with_free_func(g_free);
    if (!query->selector || query->expires_before || query->statuses)
        return fail(error, ERROR_USAGE, "to remove certificates, give only an address or a fingerprint");
    if (!admin_inventory_visit_files(gateway, query, note_file, removal->kept_files, error)
        || !find_targets(gateway->store, query, removal->all, targets, error))
        return false;
    for (g_hash_table_iter_init(&each, targets); g_hash_table_iter_next(&each, &target, NULL);) {
        unsigned count;

        if (!pki_store_remove(gateway->store, query->address ? target : NULL, query->address ? NULL : target,
                              &count, error))
            return false;
        removal->removed += count;
    }

    g_autofree char *problem = g_strdup_printf("the store has no certificate for %s", query->selector);
    return removal->removed > 0 || admin_cert_query_fail_unmatched(query, gateway, problem, error);
}

void admin_removal_clear(AdminRemoval *removal)
{
    g_clear_pointer(&removal->kept_files, g_ptr_array_unref);
}
