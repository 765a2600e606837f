#include "milter/admin/certs/inventory.h"

#include "pki/cert/cache.h"

#include <string.h>

const char *admin_role_name(AdminRole role)
{
    static const char *const names[] = {[ADMIN_IDENTITY] = "identity",
                                        [ADMIN_PEER] = "peer",
                                        [ADMIN_ARCHIVE] = "archive",
                                        [ADMIN_INTERMEDIATE] = "intermediate",
                                        [ADMIN_ROOT] = "root"};

    return names[role];
}

const char *admin_origin_name(AdminOrigin origin)
{
    static const char *const names[] = {[ADMIN_FROM_FILE] = "file",
                                        [ADMIN_IMPORTED] = "imported",
                                        [ADMIN_LEARNED] = "learned",
                                        [ADMIN_APPROVED] = "approved",
                                        [ADMIN_MARKED] = "marked"};

    return names[origin];
}

bool admin_role_is_ca(AdminRole role)
{
    return role == ADMIN_INTERMEDIATE || role == ADMIN_ROOT;
}

AdminRole admin_inventory_guess_role(X509 *cert)
{
    if (!X509_check_ca(cert))
        return ADMIN_PEER;
    return X509_get_extension_flags(cert) & EXFLAG_SS ? ADMIN_ROOT : ADMIN_INTERMEDIATE;
}

/* A store can be large, and a parsed certificate takes many times the memory of its DER. So a stored one is
 * kept as DER until it is visited. */
typedef struct {
    AdminRole role;
    AdminOrigin origin;
    char *name; /* for sorting: the first address, or else the certificate's label */
    GStrv addresses;
    PkiEntry *file; /* either this, or the next two */
    GBytes *der;
    GPtrArray *issuers; /* of X509 */
} Item;

static void item_clear(void *data)
{
    Item *item = data;

    g_free(item->name);
    g_strfreev(item->addresses);
    pki_entry_unref(item->file);
    g_clear_pointer(&item->der, g_bytes_unref);
    g_clear_pointer(&item->issuers, g_ptr_array_unref);
}

typedef struct {
    const AdminCertQuery *query;
    const ConfigPerson *person;
    GArray *items;            /* of Item */
    GHashTable *fingerprints; /* of the items */
    GPtrArray *intermediates; /* of X509: the imported ones */
} Inventory;

static Inventory inventory_new(const AdminCertQuery *query, const ConfigPerson *person)
{
    Inventory inventory = {query, person, g_array_new(false, false, sizeof(Item)),
                           g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL), pki_certs_new()};

    g_array_set_clear_func(inventory.items, item_clear);
    return inventory;
}

static void inventory_clear(Inventory *inventory)
{
    g_array_unref(inventory->items);
    g_hash_table_unref(inventory->fingerprints);
    g_ptr_array_unref(inventory->intermediates);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Inventory, inventory_clear)

static bool is_listed(const Inventory *inventory, X509 *cert)
{
    g_autofree char *fingerprint = pki_cert_fingerprint(cert);

    return g_hash_table_contains(inventory->fingerprints, fingerprint);
}

/* Returns the new item, or NULL if the query does not mean the certificate. */
static Item *add(Inventory *inventory, X509 *cert, char *const *addresses, AdminRole role, AdminOrigin origin)
{
    if (!admin_cert_query_matches(inventory->query, inventory->person, cert, addresses))
        return NULL;

    Item item = {role, origin, *addresses ? g_strdup(*addresses) : pki_cert_label(cert),
                 g_strdupv((char **)addresses), .der = origin == ADMIN_FROM_FILE ? NULL : pki_cert_der(cert)};
    g_hash_table_add(inventory->fingerprints, pki_cert_fingerprint(cert));
    g_array_append_val(inventory->items, item);
    return &g_array_index(inventory->items, Item, inventory->items->len - 1);
}

/* A root's addresses limit whom it is trusted for. They are not its own. */
static void add_file(Inventory *inventory, PkiEntry *entry, AdminRole role)
{
    g_auto(GStrv) own = role == ADMIN_ARCHIVE ? pki_cert_addresses(entry->cert) : g_new0(char *, 1);
    bool is_bound = role == ADMIN_IDENTITY || role == ADMIN_PEER;
    Item *item = add(inventory, entry->cert, is_bound ? entry->addresses : own, role, ADMIN_FROM_FILE);

    if (!item)
        return;
    item->file =
        is_bound ? pki_entry_ref(entry) : pki_entry_new(entry->cert, g_steal_pointer(&own), entry->path);
    if (!is_bound)
        item->file->pinned = entry->pinned;
}

static void add_each_file(Inventory *inventory, const GPtrArray *entries, AdminRole role)
{
    for (unsigned i = 0; i < entries->len; i++)
        add_file(inventory, entries->pdata[i], role);
}

/* Several rules may name the same certificate. */
static void add_archives(Inventory *inventory, const MilterGateway *gateway)
{
    g_autoptr(GPtrArray) seen = pki_certs_new();

    for (unsigned i = 0; i < gateway->config->rules->len; i++) {
        const MilterResolvedRule *resolved =
            g_hash_table_lookup(gateway->resolved_rules, gateway->config->rules->pdata[i]);

        for (unsigned k = 0; resolved->archive && k < resolved->archive->len; k++) {
            PkiEntry *entry = resolved->archive->pdata[k];

            if (!pki_certs_contain(seen, entry->cert))
                add_file(inventory, entry, ADMIN_ARCHIVE);
            pki_certs_add(seen, entry->cert);
        }
    }
}

static bool add_files(Inventory *inventory, const MilterGateway *gateway, GError **error)
{
    g_autoptr(GPtrArray) identities = pki_identity_source_list(gateway->identities, error);

    if (!identities)
        return false;
    add_each_file(inventory, identities, ADMIN_IDENTITY);
    add_each_file(inventory, pki_address_index_all(pki_keyring_peers(gateway->keyring)), ADMIN_PEER);
    add_archives(inventory, gateway);
    add_each_file(inventory, pki_keyring_anchors(gateway->keyring), ADMIN_ROOT);
    return true;
}

static void add_stored(const PkiStored *stored, void *inventory)
{
    char *addresses[] = {*stored->address ? stored->address : NULL, NULL};
    Item *item = add(inventory, stored->cert, addresses, *addresses ? ADMIN_PEER : ADMIN_INTERMEDIATE,
                     stored->origin == PKI_LEARNED ? ADMIN_LEARNED : ADMIN_IMPORTED);

    if (!item)
        return;
    item->issuers = g_ptr_array_ref(stored->issuers);
    if (stored->approved)
        item->origin = ADMIN_APPROVED;
}

static void add_intermediate(const PkiStored *stored, void *certs)
{
    pki_certs_add(certs, stored->cert);
}

/* An address is looked up by the store's index. Anything else needs the whole store. */
static bool add_store(Inventory *inventory, PkiStore *store, GError **error)
{
    const ConfigPerson *person = inventory->person;
    const char *address = admin_cert_query_is_pattern(inventory->query) ? NULL : inventory->query->address;

    for (unsigned i = 0; i < (person ? person->addresses->len : 1); i++)
        if (!pki_store_visit(store, person ? config_person_address(person, i) : address, add_stored,
                             inventory, error))
            return false;
    return pki_store_visit(store, "", add_intermediate, inventory->intermediates, error);
}

static bool add_marked(Inventory *inventory, PkiStore *store, GError **error)
{
    g_autoptr(GPtrArray) marks = pki_store_list_marks(store, error);

    for (unsigned i = 0; marks && i < marks->len; i++) {
        const PkiMark *mark = marks->pdata[i];

        if (!is_listed(inventory, mark->cert))
            add(inventory, mark->cert, mark->addresses,
                *mark->addresses ? ADMIN_PEER : admin_inventory_guess_role(mark->cert), ADMIN_MARKED);
    }
    return marks != NULL;
}

static int compare_items(const void *first, const void *second)
{
    const Item *a = first, *b = second;

    if (!*a->addresses != !*b->addresses)
        return *a->addresses ? -1 : 1;
    return !*a->addresses && a->role != b->role ? (int)a->role - (int)b->role : strcmp(a->name, b->name);
}

static PkiEntry *entry_of(const Inventory *inventory, const Item *item, GError **error)
{
    if (item->file)
        return pki_entry_ref(item->file);

    g_autoptr(X509) cert =
        pki_cert_cache_parse(g_bytes_get_data(item->der, NULL), g_bytes_get_size(item->der), error);
    if (!cert)
        return NULL;

    PkiEntry *entry = pki_entry_new(cert, g_strdupv(item->addresses), admin_origin_name(item->origin));
    entry->pinned = item->origin == ADMIN_APPROVED;
    entry->issuers = pki_certs_new();
    pki_certs_add_all(entry->issuers, item->issuers);
    pki_certs_add_all(entry->issuers, inventory->intermediates);
    return entry;
}

/* GLib's sort is stable. */
static bool visit_sorted(const Inventory *inventory, AdminInventoryVisitor *visitor, void *data,
                         GError **error)
{
    g_array_sort(inventory->items, compare_items);
    for (unsigned i = 0; i < inventory->items->len; i++) {
        const Item *item = &g_array_index(inventory->items, Item, i);
        g_autoptr(PkiEntry) entry = entry_of(inventory, item, error);

        if (!entry || !visitor(entry, item->role, item->origin, data, error))
            return false;
    }
    return true;
}

bool admin_inventory_visit(const MilterGateway *gateway, const AdminCertQuery *query,
                           const ConfigPerson *person, AdminInventoryVisitor *visitor, void *data,
                           GError **error)
{
    g_auto(Inventory) inventory = inventory_new(query, person);

    return add_files(&inventory, gateway, error) && add_store(&inventory, gateway->store, error)
        && add_marked(&inventory, gateway->store, error) && visit_sorted(&inventory, visitor, data, error);
}

bool admin_inventory_visit_files(const MilterGateway *gateway, const AdminCertQuery *query,
                                 AdminInventoryVisitor *visitor, void *data, GError **error)
{
    g_auto(Inventory) inventory = inventory_new(query, NULL);

    return add_files(&inventory, gateway, error) && visit_sorted(&inventory, visitor, data, error);
}
