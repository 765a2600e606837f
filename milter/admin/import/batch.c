#include "milter/admin/import/batch.h"

#include "pki/cert/set.h"

AdminBatch admin_batch_new(const MilterGateway *gateway, const AdminImportRequest *request,
                           AdminImport *import, GPtrArray *identities)
{
    return (AdminBatch){
        gateway,
        request,
        import,
        identities,
        .given_keys = admin_key_index_new(),
        .paired_keys = g_hash_table_new(NULL, NULL),
        .ca_keys = g_hash_table_new(NULL, NULL),
        .given_cas = pki_certs_new(),
        .own_cas = pki_cert_set_new(),
        .done = pki_cert_set_new(),
        .nearby_keys = admin_key_index_new(),
        .nearby_folders = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL),
    };
}

void admin_batch_clear(AdminBatch *batch)
{
    g_clear_pointer(&batch->stored_peers, g_ptr_array_unref);
    g_clear_pointer(&batch->stored_cas, g_ptr_array_unref);
    g_hash_table_unref(batch->nearby_folders);
    admin_key_index_free(batch->nearby_keys);
    admin_key_index_free(batch->own_keys);
    g_hash_table_unref(batch->done);
    g_hash_table_unref(batch->own_cas);
    g_ptr_array_unref(batch->given_cas);
    g_hash_table_unref(batch->ca_keys);
    g_hash_table_unref(batch->paired_keys);
    admin_key_index_free(batch->given_keys);
    g_ptr_array_unref(batch->identities);
}

bool admin_is_root(X509 *cert)
{
    return X509_get_extension_flags(cert) & EXFLAG_SS && X509_check_ca(cert);
}

bool admin_is_only_ca(X509 *cert)
{
    g_auto(GStrv) addresses = admin_is_root(cert) ? pki_cert_addresses(cert) : NULL;

    return X509_check_ca(cert)
        && !(addresses && addresses[0] && !(X509_get_extension_flags(cert) & EXFLAG_KUSAGE));
}

/* A folder that is imported again must not add a file for a CA that its identities have already. */
static void add_own_cas(AdminBatch *batch, X509 *identity)
{
    g_autoptr(GPtrArray) above = pki_certs_above(identity, batch->given_cas);
    g_autoptr(GPtrArray) known = batch->import->has_many && above->len > 0
        ? pki_trust_issuers(pki_keyring_trust(batch->gateway->keyring), identity)
        : pki_certs_new();

    for (unsigned i = 0; i < above->len; i++)
        if (!pki_certs_contain(known, above->pdata[i]))
            pki_cert_set_add(batch->own_cas, above->pdata[i]);
}

void admin_batch_collect(AdminBatch *batch)
{
    g_autoptr(GHashTable) cas = pki_cert_set_new();

    for (unsigned i = 0; i < batch->import->files->len; i++) {
        const AdminImportFile *file = batch->import->files->pdata[i];

        if (!file->error && !file->is_message)
            admin_key_index_add(batch->given_keys, &file->bundle, file->path);
    }
    for (unsigned i = 0; i < batch->given_keys->certs->len; i++) {
        X509 *cert = batch->given_keys->certs->pdata[i];
        const AdminKey *key = admin_key_index_find(batch->given_keys, pki_cert_key(cert, NULL));

        if (key)
            g_hash_table_add(admin_is_only_ca(cert) ? batch->ca_keys : batch->paired_keys, (void *)key);
        if (X509_check_ca(cert) && pki_cert_set_add(cas, cert) && X509_up_ref(cert))
            g_ptr_array_add(batch->given_cas, cert);
    }
    for (unsigned i = 0; i < batch->identities->len; i++)
        add_own_cas(batch, ((const PkiEntry *)batch->identities->pdata[i])->cert);
}

const AdminKeyIndex *admin_batch_own_keys(AdminBatch *batch)
{
    if (!batch->own_keys)
        batch->own_keys = admin_key_index_of_gateway(batch->gateway->config);
    return batch->own_keys;
}

static void keep_imported(const PkiStored *stored, void *found)
{
    if (stored->origin == PKI_IMPORTED)
        pki_stored_add(found, stored->address, stored->origin, stored->cert, stored->issuers);
}

GPtrArray *admin_batch_find_stored(AdminBatch *batch, const char *address)
{
    GPtrArray *found = pki_stored_array_new();
    g_autoptr(GError) cause = NULL;

    if (!batch->store_has_failed
        && !pki_store_visit(batch->gateway->store, address, keep_imported, found, &cause)) {
        finding_warn(batch->import->findings, "fix that, and then run \"sealgate check\"", "%s",
                     cause->message);
        batch->store_has_failed = true;
    }
    return found;
}

const GPtrArray *admin_batch_stored_peers(AdminBatch *batch)
{
    if (!batch->stored_peers)
        batch->stored_peers = admin_batch_find_stored(batch, NULL);
    return batch->stored_peers;
}

static void append(GPtrArray *certs, X509 *cert)
{
    if (X509_up_ref(cert))
        g_ptr_array_add(certs, cert);
}

GPtrArray *admin_batch_cas(AdminBatch *batch, const GPtrArray *more)
{
    GPtrArray *cas = pki_certs_new();

    if (!batch->stored_cas)
        batch->stored_cas = admin_batch_find_stored(batch, "");
    for (unsigned i = 0; i < batch->given_cas->len; i++)
        append(cas, batch->given_cas->pdata[i]);
    for (unsigned i = 0; i < batch->stored_cas->len; i++)
        append(cas, ((const PkiStored *)batch->stored_cas->pdata[i])->cert);
    for (unsigned i = 0; more && i < more->len; i++)
        append(cas, more->pdata[i]);
    return cas;
}
