#include "milter/admin/import/import.h"

#include "base/budget.h"
#include "milter/admin/check_roots.h"
#include "milter/admin/import/folder_files.h"
#include "milter/admin/import/key_search.h"
#include "milter/admin/import/read.h"
#include "milter/admin/import/roles.h"
#include "pki/cert/set.h"
#include "pki/trust/completion.h"

#include <unistd.h>

static bool has_local_peer(const AdminBatch *batch, const GPtrArray *peers, X509 *cert)
{
    for (unsigned i = 0; i < peers->len; i++) {
        const PkiStored *peer = peers->pdata[i];

        if (X509_cmp(peer->cert, cert) == 0 && config_is_local(batch->gateway->config, peer->address))
            return true;
    }
    return false;
}

/* Colleagues' mail would be encrypted to that peer, and the gateway does not decrypt submitted mail. */
static bool remove_peer(AdminBatch *batch, AdminImported *identity, GError **error)
{
    g_auto(GStrv) addresses = pki_cert_addresses(identity->cert);
    g_autofree char *fingerprint = pki_cert_fingerprint(identity->cert);
    bool is_peer = !addresses[0] && has_local_peer(batch, admin_batch_stored_peers(batch), identity->cert);
    unsigned count = 0;

    for (char **address = addresses; *address && !is_peer; address++) {
        g_autoptr(GPtrArray) peers = admin_batch_find_stored(batch, *address);

        is_peer = has_local_peer(batch, peers, identity->cert);
    }
    if (is_peer && !pki_store_remove(batch->gateway->store, NULL, fingerprint, &count, error))
        return false;
    identity->was_peer = count > 0;
    return true;
}

/* The file gets the key even if the gateway has it already, so that deleting an expired identity cannot take
 * the key from its successor. It also gets the CAs, as signing does not read the store. */
static bool write_identity(AdminBatch *batch, AdminImportFile *file, const AdminImportRole *role,
                           const char *path)
{
    g_autoptr(GPtrArray) known = pki_trust_issuers(pki_keyring_trust(batch->gateway->keyring), role->cert);
    g_autoptr(GPtrArray) cas = admin_batch_cas(batch, file->chain);
    g_autoptr(GPtrArray) issuers = pki_certs_above(role->cert, cas);

    pki_certs_add_all(issuers, known);
    if (!admin_folder_write(path, role->key, role->cert, issuers, &file->error))
        return false;

    g_autofree char *waiting =
        role->key ? admin_folder_key_path(batch->gateway->config->identities, role->key) : NULL;
    if (waiting)
        unlink(waiting);
    return true;
}

static bool has_more_than_its_certificate_says(const PkiEntry *identity)
{
    for (char **address = identity->addresses; *address; address++)
        if (!pki_cert_names(identity->cert, *address))
            return true;
    return identity->logins != NULL;
}

/* What an [identity] section says goes with its key, and would end unnoticed with the old certificate. */
static void warn_of_section(const AdminBatch *batch, X509 *cert)
{
    for (unsigned i = 0; i < batch->identities->len; i++) {
        const PkiEntry *old = batch->identities->pdata[i];

        for (char **address = old->addresses; old->not_before < pki_cert_not_before(cert) && *address;
             address++) {
            if (!pki_cert_names(cert, *address) || !has_more_than_its_certificate_says(old)
                || pki_private_key_matches(old->key, cert))
                continue;
            finding_warn(
                batch->import->findings, "put them into a [user] section, which applies to every key",
                "the new certificate of %s has another key than %s, so it does not get the addresses and "
                "logins of that [identity] section",
                *address, old->path);
            return;
        }
    }
}

static bool import_identity(AdminBatch *batch, AdminImportFile *file, const AdminImportRole *role)
{
    bool is_new = role->use == ADMIN_AS_IDENTITY;
    g_autofree char *path = is_new ? admin_folder_cert_path(batch->gateway->config->identities, role->cert)
                                   : g_strdup(admin_import_find_identity(batch, role->cert)->path);

    if (is_new && !write_identity(batch, file, role, path))
        return false;
    if (is_new)
        warn_of_section(batch, role->cert);

    AdminImported item = {role->cert, ADMIN_IDENTITY, is_new ? ADMIN_IMPORT_WRITTEN : ADMIN_IMPORT_KNOWN,
                          g_steal_pointer(&path), role->own_key ? g_strdup(role->own_key->path) : NULL};
    g_autoptr(GError) mark = NULL;
    if ((!pki_marked_keys_check(batch->gateway->marks, role->cert, PKI_BLOCKED, &mark)
         || !pki_marked_keys_check(batch->gateway->marks, role->cert, PKI_RETIRED, &mark))
        && !error_is(mark, ERROR_SYSTEM))
        item.unusable = g_strdup(mark->message);

    bool done = remove_peer(batch, &item, &file->error);
    admin_import_file_add(file, item);
    return done;
}

static bool import_waiting_key(const AdminBatch *batch, AdminImportFile *file, const AdminImportRole *role)
{
    g_autofree char *path = role->own_key
        ? g_strdup(role->own_key->path)
        : admin_folder_key_path(batch->gateway->config->identities, role->key);

    if (!role->own_key && !admin_folder_write(path, role->key, NULL, NULL, &file->error))
        return false;
    admin_import_file_add(
        file, (AdminImported){NULL, ADMIN_IDENTITY, ADMIN_IMPORT_WAITING, g_steal_pointer(&path)});
    return true;
}

static bool write_ca(AdminImportFile *file, AdminRole role, const char *folder, X509 *cert)
{
    g_autofree char *path = admin_folder_cert_path(folder, cert);

    if (!admin_folder_write(path, NULL, cert, NULL, &file->error))
        return false;
    admin_import_file_add(file, (AdminImported){cert, role, ADMIN_IMPORT_WRITTEN, g_steal_pointer(&path)});
    return true;
}

static bool import_ca(const AdminBatch *batch, AdminImportFile *file, X509 *cert, GPtrArray *stored)
{
    const Config *config = batch->gateway->config;

    if (admin_is_root(cert) && batch->request->trust_roots)
        return write_ca(file, ADMIN_ROOT, config->trust, cert);
    /* Our signatures must carry this CA, and signing does not read the store. */
    if (config->identities && g_hash_table_contains(batch->own_cas, cert))
        return write_ca(file, ADMIN_INTERMEDIATE, config->identities, cert);
    if (admin_is_root(cert))
        admin_import_file_add(file, (AdminImported){cert, ADMIN_ROOT, ADMIN_IMPORT_LEFT_OUT});
    else
        pki_stored_add(stored, "", PKI_IMPORTED, cert, NULL);
    return true;
}

static void add_peer(const AdminBatch *batch, const AdminImportFile *file, X509 *cert, GPtrArray *stored)
{
    g_autoptr(GPtrArray) issuers = pki_certs_above(cert, file->is_message ? file->chain : batch->given_cas);
    g_auto(GStrv) addresses = admin_import_peer_addresses(batch, file, cert);

    for (char **address = addresses; *address; address++)
        pki_stored_add(stored, *address, PKI_IMPORTED, cert, issuers);
}

/* Writes a file, or appends to `stored`. */
static bool import_one(AdminBatch *batch, AdminImportFile *file, const AdminImportRole *role,
                       GPtrArray *stored)
{
    if (role->use == ADMIN_AS_WAITING_KEY)
        return import_waiting_key(batch, file, role);
    /* Messages from two addresses may have the same certificate. */
    if (!file->is_message && !pki_cert_set_add(batch->done, role->cert))
        return true;
    if (role->use == ADMIN_AS_CA)
        return import_ca(batch, file, role->cert, stored);
    if (role->use == ADMIN_AS_SERVICE)
        admin_import_file_add(file, (AdminImported){role->cert, ADMIN_PEER, ADMIN_IMPORT_SERVICE});
    else if (role->use == ADMIN_AS_PEER)
        add_peer(batch, file, role->cert, stored);
    else
        return import_identity(batch, file, role);
    return true;
}

/* An approval outlasts a further import of the certificate. */
static bool is_approved(const MilterGateway *gateway, const PkiStored *imported)
{
    g_autoptr(GPtrArray) found = pki_store_find(gateway->store, imported->address, NULL);

    for (unsigned i = 0; found && i < found->len; i++) {
        const PkiStored *stored = found->pdata[i];

        if (stored->approved && X509_cmp(stored->cert, imported->cert) == 0)
            return true;
    }
    return false;
}

static AdminImported stored_item(AdminBatch *batch, const AdminImportFile *file, const PkiStored *stored)
{
    if (!*stored->address)
        return (AdminImported){stored->cert, ADMIN_INTERMEDIATE, ADMIN_IMPORT_STORED};

    g_autoptr(GPtrArray) cas = admin_batch_cas(batch, file->chain);
    g_autoptr(GError) cause = NULL;
    int64_t now = time(NULL);
    const PkiTrust *trust = pki_keyring_trust(batch->gateway->keyring);
    PkiEntry entry = {.cert = stored->cert, .issuers = cas, .pinned = is_approved(batch->gateway, stored)};
    /* The gateway does not know a root that was written just now, so it cannot check the chain. */
    bool usable = batch->request->trust_roots
        || pki_keyring_check(batch->gateway->keyring, &entry, stored->address, PKI_USE_ENCRYPT, now, &cause);
    g_autofree char *remedy = admin_check_issuer_remedy(batch->gateway, stored->cert, cause);

    return (AdminImported){
        stored->cert,
        ADMIN_PEER,
        ADMIN_IMPORT_STORED,
        .address = g_strdup(stored->address),
        .unusable = usable ? NULL : g_strjoin("; ", cause->message, remedy, NULL),
        .lacks_trust = error_is(cause, ERROR_UNTRUSTED) && pki_cert_check_dates(stored->cert, now, NULL)
            && pki_trust_check_use(trust, stored->cert, PKI_USE_ENCRYPT, NULL),
        .lacks_own_key = !batch->request->as_peer && config_is_local(batch->gateway->config, stored->address),
    };
}

static void import_file(AdminBatch *batch, AdminImportFile *file)
{
    g_auto(Budget) budget;

    budget_open(&budget, &batch->gateway->config->limits, 0);

    g_autoptr(GArray) roles = admin_import_roles(batch, file);
    g_autoptr(GPtrArray) stored = pki_stored_array_new();
    bool done = roles != NULL;
    for (unsigned i = 0; done && i < roles->len; i++)
        done = import_one(batch, file, &g_array_index(roles, AdminImportRole, i), stored);
    done = done && (stored->len == 0 || pki_store_import(batch->gateway->store, stored, &file->error));
    for (unsigned i = 0; done && i < stored->len; i++) {
        g_auto(Budget) for_one; /* a file may have hundreds of peers */

        budget_open(&for_one, &batch->gateway->config->limits, 0);
        admin_import_file_add(file, stored_item(batch, file, stored->pdata[i]));
    }
    /* A later file with the same certificates must try them again. */
    for (unsigned i = 0; roles && !done && i < file->bundle.certs->len; i++)
        g_hash_table_remove(batch->done, file->bundle.certs->pdata[i]);
}

bool admin_import(const MilterGateway *gateway, const AdminImportRequest *request, AdminImport *import,
                  GError **error)
{
    GPtrArray *identities = pki_identity_source_list(gateway->identities, error);

    if (!identities)
        return false;
    import->files = g_ptr_array_new_with_free_func((GDestroyNotify)admin_import_file_free);
    import->findings = finding_array_new();

    g_auto(AdminBatch) batch = admin_batch_new(gateway, request, import, identities);
    g_auto(Budget) budget; /* applies the policy's limits to each file */
    budget_open(&budget, &gateway->config->limits, 0);
    if (!admin_import_read(&batch, error))
        return false;
    admin_batch_collect(&batch);
    for (unsigned i = 0; i < import->files->len; i++)
        if (!((AdminImportFile *)import->files->pdata[i])->error)
            import_file(&batch, import->files->pdata[i]);
    return true;
}
