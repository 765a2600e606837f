/* Finds the keys that an address, a pattern, a fingerprint or a file names, wherever the gateway has them. */
#include "milter/admin/certs/marks_private.h"

#include "base/address.h"
#include "milter/admin/certs/file.h"
#include "milter/people/bindings.h"
#include "pki/ldap/directory.h"
#include "pki/store/pending.h"

static void add_use(AdminSelectedKey *key, X509 *cert, char *const *addresses, AdminRole role)
{
    pki_certs_add(key->certs, cert);
    key->roles |= ROLE(role);
    for (; *addresses; addresses++)
        if (!g_ptr_array_find_with_equal_func(key->addresses, *addresses, g_str_equal, NULL))
            g_ptr_array_add(key->addresses, g_strdup(*addresses));
}

static void select_cert(Selection *selection, X509 *cert, char *const *addresses, AdminRole role)
{
    g_autofree char *id = pki_cert_key_id(cert);
    AdminSelectedKey *key = g_hash_table_lookup(selection->by_id, id);

    if (!key) {
        key = g_new(AdminSelectedKey, 1);
        *key = (AdminSelectedKey){
            pki_certs_new(), g_ptr_array_new_null_terminated(1, g_free, true),
            .was_marked = pki_marked_keys_has(selection->gateway->marks, cert, selection->request->kind)};
        g_ptr_array_add(selection->keys, key);
        g_hash_table_insert(selection->by_id, g_steal_pointer(&id), key);
    }
    add_use(key, cert, addresses, role);
}

static bool select_entry(PkiEntry *entry, AdminRole role, G_GNUC_UNUSED AdminOrigin origin, void *selection,
                         G_GNUC_UNUSED GError **error)
{
    select_cert(selection, entry->cert, entry->addresses, role);
    return true;
}

static bool add_other_use(PkiEntry *entry, AdminRole role, G_GNUC_UNUSED AdminOrigin origin, void *data,
                          G_GNUC_UNUSED GError **error)
{
    const Selection *selection = data;
    g_autofree char *id = pki_cert_key_id(entry->cert);
    AdminSelectedKey *key = g_hash_table_lookup(selection->by_id, id);

    if (key)
        add_use(key, entry->cert, entry->addresses, role);
    return true;
}

static bool select_from_file(Selection *selection, GError **error)
{
    g_autoptr(GPtrArray) certs = admin_cert_file_read(selection->gateway, selection->request->path, error);

    for (unsigned i = 0; certs && i < certs->len; i++) {
        g_auto(GStrv) addresses = pki_cert_addresses(certs->pdata[i]);
        /* "openssl req -x509" marks a person's certificate as a CA. */
        select_cert(selection, certs->pdata[i], addresses,
                    *addresses && pki_cert_check_key_use(certs->pdata[i], PKI_USE_SIGN, NULL)
                        ? ADMIN_PEER
                        : admin_inventory_guess_role(certs->pdata[i]));
    }
    return certs != NULL;
}

/* Anybody can add a second certificate to a message, for any key. So only its fingerprint selects it. */
static bool select_from_pending(Selection *selection, GError **error)
{
    const AdminCertQuery *query = selection->request->query;
    g_autoptr(GPtrArray) entries = pki_store_find_pending(
        selection->gateway->store, admin_cert_query_is_pattern(query) ? NULL : query->address, error);

    for (unsigned i = 0; entries && i < entries->len; i++) {
        const PkiPending *pending = entries->pdata[i];
        X509 *certs[] = {pending->signer, query->fingerprint ? pending->for_encryption : NULL, NULL};
        char *addresses[] = {pending->address, NULL};

        for (X509 **cert = certs; *cert; cert++)
            if (admin_cert_query_matches(query, NULL, *cert, addresses))
                select_cert(selection, *cert, addresses, ADMIN_PEER);
    }
    return entries != NULL;
}

/* Asks all directories, even after one has failed. As for mail, the certificate in the address's entry may
 * name any address of the person. */
static void select_from_directories(Selection *selection, GError **trouble)
{
    const GPtrArray *directories = selection->gateway->directories;
    char *addresses[] = {(char *)selection->address, NULL};
    g_autoptr(ConfigPerson) asked = admin_cert_query_is_pattern(selection->request->query)
        ? NULL
        : milter_people_ask_owner(selection->gateway->people, selection->address, NULL);

    if (admin_cert_query_is_pattern(selection->request->query) && directories->len > 0)
        finding_warn(selection->findings, "give each address that has its certificate only there",
                     "a pattern does not search the directories");
    for (unsigned i = 0; i < directories->len && !address_is_glob(selection->address); i++) {
        g_autoptr(GPtrArray) certs =
            pki_directory_find(directories->pdata[i], selection->address, *trouble ? NULL : trouble);

        for (unsigned k = 0; certs && k < certs->len; k++)
            if (pki_cert_names(certs->pdata[k], selection->address)
                || (asked && milter_binding_named_address(asked, certs->pdata[k])))
                select_cert(selection, certs->pdata[k], addresses, ADMIN_PEER);
    }
}

/* The public roots are in no list of certificates, and the administrator has no file of them. */
static void select_from_public_roots(Selection *selection)
{
    g_autoptr(GPtrArray) roots = pki_certs_new();
    char *none[] = {NULL};

    pki_public_roots_find(selection->gateway->public_roots, NULL, roots);
    for (unsigned i = 0; i < roots->len; i++)
        if (admin_cert_query_matches(selection->request->query, NULL, roots->pdata[i], none))
            select_cert(selection, roots->pdata[i], none, ADMIN_ROOT);
}

bool admin_marks_select(Selection *selection, GError **directory_trouble, GError **error)
{
    const MilterGateway *gateway = selection->gateway;
    const AdminMarkRequest *request = selection->request;

    if (request->path ? !select_from_file(selection, error)
                      : !admin_inventory_visit(gateway, request->query, NULL, select_entry, selection, error)
                || !select_from_pending(selection, error))
        return false;
    if (!request->path && request->query->fingerprint && gateway->public_roots)
        select_from_public_roots(selection);
    if (selection->address && !request->undo)
        select_from_directories(selection, directory_trouble);
    return admin_inventory_visit_files(gateway, &(AdminCertQuery){0}, add_other_use, selection, error);
}
