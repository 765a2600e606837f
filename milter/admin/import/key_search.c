#include "milter/admin/import/key_search.h"

#include "base/file.h"
#include "pki/keyfile/bundle_read.h"

#include <unistd.h>

/* For the search beside a certificate. */
enum {
    NEARBY_FILES_MAX = 2000,
    NEARBY_SIZE_MAX = 64 << 10,
};

const PkiEntry *admin_import_find_identity(const AdminBatch *batch, X509 *cert)
{
    for (unsigned i = 0; i < batch->identities->len; i++)
        if (X509_cmp(((const PkiEntry *)batch->identities->pdata[i])->cert, cert) == 0)
            return batch->identities->pdata[i];
    return NULL;
}

const AdminKey *admin_import_find_key(AdminBatch *batch, X509 *cert, bool *is_own)
{
    EVP_PKEY *public_key = pki_cert_key(cert, NULL);
    const AdminKey *own = admin_key_index_find(admin_batch_own_keys(batch), public_key);

    *is_own = own != NULL;
    return own ? own : admin_key_index_find(batch->given_keys, public_key);
}

static void add_nearby_keys(AdminBatch *batch, const char *folder)
{
    g_auto(GStrv) paths =
        g_hash_table_add(batch->nearby_folders, g_strdup(folder)) ? file_list(folder) : NULL;
    unsigned count = 0;

    for (char **path = paths; path && *path && count < NEARBY_FILES_MAX; path++) {
        g_auto(PkiBundle) bundle = pki_bundle_new();
        struct stat status;

        if (!(g_str_has_suffix(*path, ".key") || g_str_has_suffix(*path, ".pem"))
            || !file_stat(*path, &status) || !S_ISREG(status.st_mode) || status.st_size > NEARBY_SIZE_MAX)
            continue;
        count++;
        if (pki_bundle_read(&bundle, *path, NULL, NULL))
            admin_key_index_add(batch->nearby_keys, &bundle,
                                g_str_has_prefix(*path, "./") ? *path + 2 : *path);
    }
}

const AdminKey *admin_import_find_key_nearby(AdminBatch *batch, X509 *cert, const char *path)
{
    g_autofree char *folder = g_path_get_dirname(path);

    add_nearby_keys(batch, folder);
    add_nearby_keys(batch, ".");
    return admin_key_index_find(batch->nearby_keys, pki_cert_key(cert, NULL));
}

static void add_named(GHashTable *addresses, X509 *cert)
{
    g_auto(GStrv) named = pki_cert_addresses(cert);

    for (char **address = named; *address; address++)
        g_hash_table_add(addresses, g_strdup(*address));
}

/* The addresses that the key is for, or NULL if it has no certificate yet. */
static GHashTable *owners_of(const AdminBatch *batch, const AdminKey *key)
{
    g_autoptr(GHashTable) addresses = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    bool has_certificate = key->certs->len > 0;

    for (unsigned i = 0; i < key->certs->len; i++)
        add_named(addresses, key->certs->pdata[i]);
    for (unsigned i = 0; i < batch->identities->len; i++) {
        const PkiEntry *identity = batch->identities->pdata[i];

        if (!pki_private_key_matches(key->key, identity->cert))
            continue;
        has_certificate = true;
        add_named(addresses, identity->cert);
        for (char **address = identity->addresses; *address; address++)
            g_hash_table_add(addresses, g_strdup(*address));
    }
    return has_certificate ? g_steal_pointer(&addresses) : NULL;
}

static bool is_trusted_for(AdminBatch *batch, X509 *cert, const char *address)
{
    g_autoptr(GPtrArray) cas = admin_batch_cas(batch, NULL);
    g_autoptr(GPtrArray) chain = pki_certs_new();
    PkiUse use = pki_cert_check_key_use(cert, PKI_USE_ENCRYPT, NULL) ? PKI_USE_ENCRYPT : PKI_USE_SIGN;
    PkiCheck check = {use, MAX(time(NULL), pki_cert_not_before(cert)), cas, .address = address,
                      .chain = chain};

    return pki_trust_check(pki_keyring_trust(batch->gateway->keyring), cert, &check, NULL);
}

bool admin_import_may_take_key(AdminBatch *batch, X509 *cert, const char *address, const AdminKey *key)
{
    struct stat status;

    return file_stat(key->path, &status) && status.st_uid == geteuid()
        && !(status.st_mode & (S_IWGRP | S_IWOTH)) && is_trusted_for(batch, cert, address);
}

char *admin_import_unproven_address(AdminBatch *batch, X509 *cert, const AdminKey *key)
{
    g_autoptr(GHashTable) owners = owners_of(batch, key);
    g_auto(GStrv) addresses = pki_cert_addresses(cert);

    for (char **address = addresses; owners && *address; address++)
        if (!g_hash_table_contains(owners, *address) && !is_trusted_for(batch, cert, *address))
            return g_strdup(*address);
    return NULL;
}

static bool add_if_for_key(AdminBatch *batch, AdminImportFile *file, const AdminKey *key, X509 *cert)
{
    if (!pki_private_key_matches(key->key, cert) || admin_is_only_ca(cert))
        return false;

    g_autofree char *unproven = admin_import_unproven_address(batch, cert, key);
    if (!unproven) {
        pki_certs_add(file->bundle.certs, cert);
        g_hash_table_add(batch->paired_keys, (void *)key);
    }
    return !unproven;
}

void admin_import_add_waiting_certs(AdminBatch *batch, AdminImportFile *file)
{
    for (unsigned i = 0; i < file->bundle.keys->len; i++) {
        const AdminKey *key =
            admin_key_index_find(batch->given_keys, pki_private_key_public(file->bundle.keys->pdata[i]));

        if (g_hash_table_contains(batch->paired_keys, key) || g_hash_table_contains(batch->ca_keys, key))
            continue;

        const GPtrArray *peers = admin_batch_stored_peers(batch), *certs = admin_batch_own_keys(batch)->certs;
        for (unsigned k = 0; k < peers->len; k++) {
            const PkiStored *peer = peers->pdata[k];

            if (add_if_for_key(batch, file, key, peer->cert))
                pki_certs_add_all(file->chain, peer->issuers);
        }
        for (unsigned k = 0; k < certs->len; k++)
            if (pki_private_key_matches(key->key, certs->pdata[k])
                && !admin_import_find_identity(batch, certs->pdata[k]))
                add_if_for_key(batch, file, key, certs->pdata[k]);
    }
}
