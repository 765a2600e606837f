#include "milter/admin/certs.h"

#include "base/address.h"
#include "base/text.h"
#include "cms/profile/profile.h"

#include <string.h>

#define FINGERPRINT_DIGITS_MIN 8

const char *admin_role_name(AdminRole role)
{
    static const char *const names[] = {[ADMIN_IDENTITY] = "identity",
                                        [ADMIN_PEER] = "peer",
                                        [ADMIN_INTERMEDIATE] = "intermediate",
                                        [ADMIN_ROOT] = "root"};

    return names[role];
}

const char *admin_origin_name(AdminOrigin origin)
{
    static const char *const names[] = {[ADMIN_FROM_FILE] = "file",
                                        [ADMIN_IMPORTED] = "imported",
                                        [ADMIN_LEARNED] = "learned",
                                        [ADMIN_APPROVED] = "approved"};

    return names[origin];
}

bool admin_cert_query_select(AdminCertQuery *query, const char *selector, GError **error)
{
    query->selector = g_strdup(selector);
    if (strchr(selector, '@')) {
        query->address = address_normalize(selector);
        return true;
    }

    g_auto(GStrv) pairs = g_strsplit(selector, ":", -1);
    query->fingerprint = g_strjoinv("", pairs);
    for (char *at = query->fingerprint; *at; at++)
        *at = g_ascii_toupper(*at);

    size_t digits = strspn(query->fingerprint, "0123456789ABCDEF");
    return (digits >= FINGERPRINT_DIGITS_MIN && !query->fingerprint[digits])
        || fail(error, ERROR_USAGE,
                "\"%s\" is neither an address nor the first %d or more digits of a fingerprint", selector,
                FINGERPRINT_DIGITS_MIN);
}

void admin_cert_query_clear(AdminCertQuery *query)
{
    g_clear_pointer(&query->selector, g_free);
    g_clear_pointer(&query->address, g_free);
    g_clear_pointer(&query->fingerprint, g_free);
}

static bool matches(const AdminCertQuery *query, const AdminCert *item)
{
    g_autofree char *fingerprint = query->fingerprint ? pki_cert_fingerprint(item->cert) : NULL;
    bool has_address = !query->address;

    for (char *const *address = item->addresses; !has_address && *address; address++)
        has_address = g_str_equal(*address, query->address)
            || (address_is_glob(*address) && text_matches(*address, query->address));
    return has_address && (!query->expires_before || pki_cert_not_after(item->cert) < query->expires_before)
        && (!fingerprint || g_str_has_prefix(fingerprint, query->fingerprint));
}

typedef struct {
    const AdminCertQuery *query;
    AdminCertVisitor *visitor;
    void *data;
    unsigned found;
} Search;

static void visit(Search *search, AdminCert *item)
{
    if (!matches(search->query, item))
        return;

    const CmsProfile *profile = cms_profile_of_key(pki_cert_key(item->cert, NULL));
    item->profile = profile ? profile->name : NULL;
    search->found++;
    search->visitor(item, search->data);
}

static void visit_stored(const PkiStored *stored, void *search)
{
    char *addresses[] = {*stored->address ? stored->address : NULL, NULL};
    AdminCert item = {stored->cert, *addresses ? ADMIN_PEER : ADMIN_INTERMEDIATE,
                      stored->origin == PKI_LEARNED ? ADMIN_LEARNED : ADMIN_IMPORTED, .addresses = addresses};

    if (stored->approved)
        item.origin = ADMIN_APPROVED;
    visit(search, &item);
}

static void visit_files(Search *search, const GPtrArray *entries, AdminRole role)
{
    static char *const none[] = {NULL};

    for (unsigned i = 0; i < entries->len; i++) {
        const PkiEntry *entry = entries->pdata[i];
        AdminCert item = {entry->cert, role, ADMIN_FROM_FILE, entry->path,
                          .addresses = role == ADMIN_ROOT ? none : entry->addresses};

        visit(search, &item);
    }
}

static bool visit_all(const MilterGateway *gateway, Search *search, GError **error)
{
    g_autoptr(GPtrArray) identities = pki_identity_source_list(gateway->identities, error);

    if (!identities)
        return false;
    visit_files(search, identities, ADMIN_IDENTITY);
    visit_files(search, pki_address_index_all(pki_keyring_peers(gateway->keyring)), ADMIN_PEER);
    visit_files(search, pki_keyring_anchors(gateway->keyring), ADMIN_ROOT);
    return pki_store_visit(gateway->store, search->query->address, visit_stored, search, error);
}

bool admin_certs_list(const MilterGateway *gateway, const AdminCertQuery *query, AdminCertVisitor *visitor,
                      void *data, GError **error)
{
    return visit_all(gateway, &(Search){query, visitor, data}, error);
}

bool admin_certs_show(const MilterGateway *gateway, const AdminCertQuery *query, AdminCertVisitor *visitor,
                      void *data, GError **error)
{
    Search search = {query, visitor, data};

    return visit_all(gateway, &search, error)
        && (search.found > 0
            || fail(error, ERROR_NO_KEY, "there is no certificate for %s",
                    query->selector ? query->selector : "this query"));
}

static void collect(const AdminCert *item, void *certs)
{
    pki_certs_add(certs, item->cert);
}

GPtrArray *admin_certs_export(const MilterGateway *gateway, const AdminCertQuery *query, GError **error)
{
    g_autoptr(GPtrArray) certs = pki_certs_new();

    return admin_certs_show(gateway, query, collect, certs, error) ? g_steal_pointer(&certs) : NULL;
}

typedef struct {
    GPtrArray *stored; /* of X509 */
    GPtrArray *files;  /* of char */
} Matches;

static void sort_match(const AdminCert *item, void *data)
{
    const Matches *found = data;

    if (item->origin == ADMIN_FROM_FILE)
        g_ptr_array_add(found->files, g_strdup(item->path));
    else
        pki_certs_add(found->stored, item->cert);
}

bool admin_certs_remove(const MilterGateway *gateway, const AdminCertQuery *query, AdminRemoval *removal,
                        GError **error)
{
    g_autoptr(GPtrArray) stored = pki_certs_new();

    removal->kept_files = g_ptr_array_new_with_free_func(g_free);
    if (!query->selector || query->expires_before)
        return fail(error, ERROR_USAGE, "to remove certificates, give only an address or a fingerprint");
    /* For an address we go on even if its entries cannot be read, so that a damaged entry can be removed. */
    if (!admin_certs_list(gateway, query, sort_match, &(Matches){stored, removal->kept_files},
                          query->address ? NULL : error)
        && !query->address)
        return false;
    if (!query->address && stored->len > 1)
        return fail(error, ERROR_USAGE, "%u certificates start with %s; give more digits", stored->len,
                    query->selector);

    g_autofree char *fingerprint =
        !query->address && stored->len > 0 ? pki_cert_fingerprint(stored->pdata[0]) : NULL;
    return pki_store_remove(gateway->store, query->address, fingerprint, &removal->removed, error)
        && (removal->removed > 0
            || fail(error, ERROR_NO_KEY, "the store has no certificate for %s", query->selector));
}

void admin_removal_clear(AdminRemoval *removal)
{
    g_clear_pointer(&removal->kept_files, g_ptr_array_unref);
}
