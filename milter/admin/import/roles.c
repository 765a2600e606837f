#include "milter/admin/import/roles.h"

#include "base/address.h"
#include "milter/admin/import/key_search.h"

#include <string.h>

GStrv admin_import_peer_addresses(const AdminBatch *batch, const AdminImportFile *file, X509 *cert)
{
    g_autoptr(GStrvBuilder) addresses = g_strv_builder_new();
    g_auto(GStrv) named = batch->request->addresses ? g_strdupv(batch->request->addresses)
        : file->sender                              ? g_strdupv((char *[]){file->sender, NULL})
                                                    : pki_cert_addresses(cert);

    for (char **address = named; *address; address++) {
        g_autofree char *normal = address_normalize(*address);

        if (strchr(normal, '@') && !address_is_glob(normal))
            g_strv_builder_add(addresses, normal);
    }
    return g_strv_builder_end(addresses);
}

static bool is_for_service(X509 *cert)
{
    uint32_t purposes = X509_get_extended_key_usage(cert);

    return purposes & (XKU_OCSP_SIGN | XKU_TIMESTAMP) && !(purposes & XKU_SMIME);
}

/* Whether the file is a CA's list of its certificates, and not one person's certificates with their chain. */
static bool is_ca_bundle(const PkiBundle *bundle)
{
    g_autoptr(GPtrArray) above = pki_certs_new();
    unsigned roots = 0, intermediates = 0;
    bool has_service = false, has_several_owners = false;
    X509 *first = NULL;

    for (unsigned i = 0; i < bundle->certs->len; i++) {
        X509 *cert = bundle->certs->pdata[i];

        if (X509_check_ca(cert)) {
            ++*(admin_is_root(cert) ? &roots : &intermediates);
            continue;
        }
        first = first ? first : cert;
        has_service |= is_for_service(cert);
        has_several_owners |= X509_NAME_cmp(X509_get_subject_name(cert), X509_get_subject_name(first)) != 0;
        if (!has_several_owners) {
            g_autoptr(GPtrArray) own = pki_certs_above(cert, bundle->certs);

            pki_certs_add_all(above, own);
        }
    }
    return bundle->keys->len == 0 && roots + intermediates > 0
        && (has_service || has_several_owners || roots > 1 || intermediates > above->len);
}

/* Sets the role if the certificate's key is in another file, or in the gateway. */
static bool join_key(AdminBatch *batch, AdminImportFile *file, AdminImportRole *role)
{
    bool is_own;
    const AdminKey *key = admin_import_find_key(batch, role->cert, &is_own);

    if (!key)
        return true;

    g_autofree char *label = pki_cert_label(role->cert);
    if (file->is_message) {
        file->is_skipped = batch->import->has_many;
        return fail(&file->error, ERROR_USAGE,
                    "%s: the message is signed by %s, whose private key is in %s; there is nothing to import",
                    file->path, label, key->path);
    }
    if (batch->request->addresses)
        return admin_import_refuse(file, ADMIN_IMPORT_KEY_WITH_ADDRESS,
                                   "%s is for the private key in %s, and an address can be given only for a "
                                   "correspondent",
                                   file->path, key->path);
    if (admin_import_find_identity(batch, role->cert)) {
        role->use = ADMIN_AS_KNOWN_IDENTITY;
        return true;
    }

    g_autofree char *unproven = admin_import_unproven_address(batch, role->cert, key);
    if (unproven) {
        file->key_path = g_strdup(key->path);
        return admin_import_refuse(
            file, ADMIN_IMPORT_KEY_OF_ANOTHER,
            "%s is for the private key in %s, but names the new address %s, and no trusted "
            "CA has issued it",
            file->path, key->path, unproven);
    }
    *role = (AdminImportRole){ADMIN_AS_IDENTITY, role->cert, key->is_in_section ? NULL : key->key,
                              is_own ? key : NULL};
    return true;
}

/* Makes a local user's certificate an identity after all, if its key is nearby. */
static bool check_peer(AdminBatch *batch, AdminImportFile *file, AdminImportRole *role)
{
    X509 *cert = role->cert;
    g_auto(GStrv) addresses = admin_import_peer_addresses(batch, file, cert);
    g_autofree char *label = pki_cert_label(cert);
    bool is_meant = batch->request->as_peer || batch->request->addresses || file->is_message;
    const char *local = NULL;

    if (!addresses[0])
        return admin_import_refuse(
            file, ADMIN_IMPORT_NEEDS_ADDRESS, "%s%sthe certificate of %s names no address",
            batch->import->has_many ? file->path : "", batch->import->has_many ? ": " : "", label);
    for (char **address = addresses; *address && !local; address++)
        local = config_is_local(batch->gateway->config, *address) ? *address : NULL;

    const AdminKey *key = local && !is_meant ? admin_import_find_key_nearby(batch, cert, file->path) : NULL;
    if (!key)
        return true;
    if (admin_import_may_take_key(batch, cert, local, key)) {
        *role = (AdminImportRole){ADMIN_AS_IDENTITY, cert, key->key, key};
        return true;
    }
    file->key_path = g_strdup(key->path);
    return admin_import_refuse(file, ADMIN_IMPORT_KEY_NEARBY,
                               "%s is the certificate of your user %s, and its private key is in %s",
                               file->path, label, key->path);
}

static bool choose_role(AdminBatch *batch, AdminImportFile *file, bool in_ca_bundle, AdminImportRole *role)
{
    const AdminImportRequest *request = batch->request;
    X509 *cert = role->cert;
    bool is_ca = X509_check_ca(cert) && !file->is_message;

    role->key = pki_bundle_key_for(&file->bundle, cert);
    role->use = role->key ? ADMIN_AS_IDENTITY : is_ca ? ADMIN_AS_CA : ADMIN_AS_PEER;
    if (role->key || (is_ca && (request->trust_roots || admin_is_only_ca(cert))))
        return true;
    if (!request->as_peer && !join_key(batch, file, role))
        return false;
    if (role->use != ADMIN_AS_PEER)
        return true;

    g_auto(GStrv) addresses = admin_import_peer_addresses(batch, file, cert);
    if ((in_ca_bundle && !addresses[0])
        || (is_for_service(cert) && (in_ca_bundle || batch->import->has_many))) {
        role->use = ADMIN_AS_SERVICE;
        return true;
    }
    return check_peer(batch, file, role);
}

static bool add_keys_without_certificate(AdminBatch *batch, AdminImportFile *file, GArray *roles)
{
    const GPtrArray *keys = file->bundle.keys;
    const AdminKey *known = NULL;
    unsigned alone = 0, of_cas = 0;

    for (unsigned i = 0; i < keys->len; i++) {
        EVP_PKEY *public_key = pki_private_key_public(keys->pdata[i]);
        const AdminKey *given = admin_key_index_find(batch->given_keys, public_key);

        if (given->certs->len > 0 || g_hash_table_contains(batch->paired_keys, given))
            continue;

        const AdminKey *own = admin_key_index_find(admin_batch_own_keys(batch), public_key);
        bool is_of_ca = g_hash_table_contains(batch->ca_keys, given);
        if (batch->request->cert_later && !is_of_ca) {
            g_array_append_vals(roles, &(AdminImportRole){ADMIN_AS_WAITING_KEY, NULL, keys->pdata[i], own},
                                1);
            continue;
        }
        known = own ? own : known;
        of_cas += is_of_ca;
        alone++;
    }
    /* A container may hold a second key, for which no certificate was ever issued. */
    if (alone < keys->len || alone == 0) {
        file->keys_left_out = alone;
        return true;
    }
    file->is_skipped = batch->import->has_many && (known || of_cas == alone);
    if (of_cas == alone)
        return fail(&file->error, ERROR_USAGE, "%s holds the private key of a CA", file->path);
    if (known && !batch->request->cert_paths)
        return fail(
            &file->error, ERROR_USAGE,
            "%s holds a private key without its certificate, and the gateway has this key already in %s",
            file->path, known->path);
    return admin_import_refuse(file, ADMIN_IMPORT_NEEDS_CERTIFICATE,
                               "%s holds a private key without its certificate", file->path);
}

/* Among many files, some have roots and others have none, and neither is a mistake. */
static bool check_roots(const AdminBatch *batch, AdminImportFile *file, const GArray *roles)
{
    unsigned roots = 0, plain_roots = 0;

    if (batch->import->has_many)
        return true;
    for (unsigned i = 0; i < roles->len; i++) {
        const AdminImportRole *role = &g_array_index(roles, AdminImportRole, i);
        bool is_root = role->cert && admin_is_root(role->cert);

        roots += is_root;
        plain_roots += role->use == ADMIN_AS_SERVICE || (is_root && role->use == ADMIN_AS_CA);
    }
    if (batch->request->trust_roots && file->is_message)
        return fail(
            &file->error, ERROR_USAGE,
            "%s is a signed message, and anybody can add a root to a message; get the root from the CA "
            "itself",
            file->path);
    if (batch->request->trust_roots && roots == 0)
        return admin_import_refuse(file, ADMIN_IMPORT_NO_ROOT, "%s holds no root certificate", file->path);
    if (!batch->request->trust_roots && plain_roots == roles->len)
        return admin_import_refuse(file, ADMIN_IMPORT_NEEDS_TRUST, "%s holds only self-signed certificates%s",
                                   file->path, roots < plain_roots ? " and those of a CA's services" : "");
    return true;
}

static bool check_places(const AdminBatch *batch, AdminImportFile *file, const GArray *roles)
{
    const Config *config = batch->gateway->config;

    if (file->bundle.keys->len > 0 && batch->request->addresses)
        return admin_import_refuse(
            file, ADMIN_IMPORT_KEY_WITH_ADDRESS,
            "%s holds a private key, and an address can be given only for a correspondent", file->path);
    if (file->bundle.keys->len > 0 && batch->request->as_peer)
        return fail(&file->error, ERROR_USAGE,
                    "%s holds a private key; for a peer, give a file with only the certificate", file->path);
    for (unsigned i = 0; i < roles->len; i++) {
        const AdminImportRole *role = &g_array_index(roles, AdminImportRole, i);

        if ((role->use == ADMIN_AS_IDENTITY || role->use == ADMIN_AS_WAITING_KEY) && !config->identities)
            return fail(&file->error, ERROR_USAGE, "the policy names no identities folder for the %s",
                        role->key ? "key" : "certificate");
        if (role->use == ADMIN_AS_CA && admin_is_root(role->cert) && batch->request->trust_roots
            && !config->trust)
            return fail(&file->error, ERROR_USAGE, "the policy names no trust folder for the root");
    }
    return true;
}

GArray *admin_import_roles(AdminBatch *batch, AdminImportFile *file)
{
    g_autoptr(GArray) roles = g_array_new(false, false, sizeof(AdminImportRole));
    bool in_ca_bundle = !file->is_message && is_ca_bundle(&file->bundle);

    admin_import_add_waiting_certs(batch, file);
    if (!add_keys_without_certificate(batch, file, roles))
        return NULL;
    for (unsigned i = 0; i < file->bundle.certs->len; i++) {
        AdminImportRole role = {.cert = file->bundle.certs->pdata[i]};

        if (!choose_role(batch, file, in_ca_bundle, &role))
            return NULL;
        g_array_append_val(roles, role);
    }
    return check_places(batch, file, roles) && check_roots(batch, file, roles) ? g_steal_pointer(&roles)
                                                                               : NULL;
}
