#include "milter/admin/import.h"

#include "base/address.h"
#include "base/file.h"

#include <openssl/pem.h>
#include <string.h>
#include <unistd.h>

static bool is_root(X509 *cert)
{
    return X509_get_extension_flags(cert) & EXFLAG_SS && X509_check_ca(cert);
}

static GStrv addresses_for(const AdminImportRequest *request, X509 *cert)
{
    g_autoptr(GStrvBuilder) addresses = g_strv_builder_new();
    g_auto(GStrv) named = request->addresses ? g_strdupv(request->addresses) : pki_cert_addresses(cert);

    for (char **address = named; *address; address++) {
        g_autofree char *normal = address_normalize(*address);

        if (strchr(normal, '@') && !address_is_glob(normal))
            g_strv_builder_add(addresses, normal);
    }
    return g_strv_builder_end(addresses);
}

static unsigned count_keys_without_certificate(const PkiBundle *bundle)
{
    unsigned count = 0;

    for (unsigned i = 0; i < bundle->keys->len; i++) {
        bool paired = false;

        for (unsigned k = 0; !paired && k < bundle->certs->len; k++)
            paired = pki_private_key_matches(bundle->keys->pdata[i], bundle->certs->pdata[k]);
        count += !paired;
    }
    return count;
}

#define refuse(import, why, error, ...) ((import)->refusal = (why), fail(error, ERROR_USAGE, __VA_ARGS__))

/* Finds every reason to refuse, before anything is written. */
static bool check_request(const Config *config, const AdminImportRequest *request, AdminImport *import,
                          GError **error)
{
    const PkiBundle *bundle = request->bundle;
    unsigned roots = 0, alone = count_keys_without_certificate(bundle);

    for (unsigned i = 0; i < bundle->certs->len; i++) {
        X509 *cert = bundle->certs->pdata[i];
        g_auto(GStrv) addresses = addresses_for(request, cert);
        g_autofree char *label = pki_cert_label(cert);

        roots += is_root(cert);
        if (!X509_check_ca(cert) && !pki_bundle_key_for(bundle, cert) && !addresses[0])
            return refuse(import, ADMIN_IMPORT_NEEDS_ADDRESS, error, "the certificate of %s names no address",
                          label);
    }
    if (alone > 0 && alone == bundle->keys->len)
        return refuse(import, ADMIN_IMPORT_NEEDS_CERTIFICATE, error,
                      "%s holds a private key without its certificate", request->name);
    /* A container may hold a second key, for which no certificate was ever issued. */
    import->keys_left_out = alone;
    if (bundle->keys->len > 0 && request->addresses)
        return refuse(import, ADMIN_IMPORT_KEY_WITH_ADDRESS, error,
                      "%s holds a private key, and an address can be given only for a correspondent",
                      request->name);
    if (bundle->keys->len > 0 && !config->identities)
        return fail(error, ERROR_USAGE, "the policy names no identities folder for the key");
    if (request->trust_roots && roots == 0)
        return refuse(import, ADMIN_IMPORT_NO_ROOT, error, "%s holds no root certificate", request->name);
    if (request->trust_roots && !config->trust)
        return fail(error, ERROR_USAGE, "the policy names no trust folder for the root");
    if (!request->trust_roots && roots == bundle->certs->len && bundle->keys->len == 0)
        return refuse(import, ADMIN_IMPORT_NEEDS_TRUST, error, "%s holds only self-signed certificates",
                      request->name);
    return true;
}

/* Gives a key file to the folder's owner, and lets the folder's group read it. The group gets access only if
 * the folder is closed to other users, as only then do we know that it was chosen for keys. */
static bool share_key(const char *path, const char *folder, GError **error)
{
    struct stat status;

    if (stat(folder, &status) != 0)
        return fail_errno(error, "cannot read %s", folder);

    bool for_group = (status.st_mode & (S_IXGRP | S_IXOTH)) == S_IXGRP;
    bool is_root = geteuid() == 0;
    if (((is_root || for_group) && lchown(path, is_root ? status.st_uid : (uid_t)-1, status.st_gid) != 0)
        || chmod(path, for_group ? 0640 : 0600) != 0)
        return fail_errno(error, "cannot give %s to the folder's owner and group", path);
    return true;
}

/* The file is named after the certificate's fingerprint, so a second import replaces it. */
static bool write_file(AdminImport *import, AdminRole role, const char *folder, X509 *cert,
                       const GPtrArray *issuers, const PkiPrivateKey *key, GError **error)
{
    g_autoptr(BIO) pem = BIO_new(BIO_s_secmem());
    g_autofree char *fingerprint = pki_cert_fingerprint(cert);
    g_autofree char *path = g_strdup_printf("%s/%.16s.pem", folder, fingerprint);
    char *text;

    if (pem && key && !pki_private_key_export(key, pem, error))
        return false;

    bool written = pem && PEM_write_bio_X509(pem, cert);
    for (unsigned i = 0; written && issuers && i < issuers->len; i++)
        written = PEM_write_bio_X509(pem, issuers->pdata[i]);
    if (!written)
        return fail_openssl(error, ERROR_SYSTEM, "cannot encode the key or certificate");

    long size = BIO_get_mem_data(pem, &text);
    g_autoptr(Blob) blob = blob_new_copy(text, size);
    if (!file_write(path, blob, key ? 0600 : 0644, error) || (key && !share_key(path, folder, error)))
        return false;

    AdminImported item = {cert, role, ADMIN_IMPORT_WRITTEN, g_steal_pointer(&path)};
    g_array_append_val(import->items, item);
    return true;
}

static bool is_above_an_identity(const GPtrArray *identities, const PkiBundle *bundle, X509 *cert)
{
    for (unsigned i = 0; i < identities->len; i++) {
        g_autoptr(GPtrArray) above =
            pki_certs_above(((const PkiEntry *)identities->pdata[i])->cert, bundle->certs);

        if (g_ptr_array_find(above, cert, NULL))
            return true;
    }
    return false;
}

/* Writes the certificate to a file, or appends it to `stored`. */
static bool import_certificate(const Config *config, const GPtrArray *identities,
                               const AdminImportRequest *request, X509 *cert, GPtrArray *stored,
                               AdminImport *import, GError **error)
{
    g_autoptr(GPtrArray) issuers = pki_certs_above(cert, request->bundle->certs);
    g_auto(GStrv) addresses = addresses_for(request, cert);
    const PkiPrivateKey *key = pki_bundle_key_for(request->bundle, cert);

    if (key)
        return write_file(import, ADMIN_IDENTITY, config->identities, cert, issuers, key, error);
    if (is_root(cert) && request->trust_roots)
        return write_file(import, ADMIN_ROOT, config->trust, cert, NULL, NULL, error);
    /* Our signatures must carry this CA, and signing does not read the store. */
    if (config->identities && X509_check_ca(cert) && is_above_an_identity(identities, request->bundle, cert))
        return write_file(import, ADMIN_INTERMEDIATE, config->identities, cert, NULL, NULL, error);
    if (is_root(cert))
        g_array_append_vals(import->items, &(AdminImported){cert, ADMIN_ROOT, ADMIN_IMPORT_LEFT_OUT}, 1);
    else if (X509_check_ca(cert))
        pki_stored_add(stored, "", PKI_IMPORTED, cert, NULL);
    else
        for (char **address = addresses; *address; address++)
            pki_stored_add(stored, *address, PKI_IMPORTED, cert, issuers);
    return true;
}

static AdminImported stored_item(const MilterGateway *gateway, const AdminImportRequest *request,
                                 const PkiStored *stored)
{
    PkiCheck check = {PKI_USE_ENCRYPT, time(NULL), request->bundle->certs, .address = stored->address};
    g_autoptr(GError) cause = NULL;

    if (!*stored->address)
        return (AdminImported){stored->cert, ADMIN_INTERMEDIATE, ADMIN_IMPORT_STORED};

    /* The gateway does not know a root that was written just now, so it cannot check the chain. */
    bool usable = request->trust_roots
        || pki_trust_check(pki_keyring_trust(gateway->keyring), stored->cert, &check, &cause);
    return (AdminImported){stored->cert, ADMIN_PEER, ADMIN_IMPORT_STORED,
                           .address = g_strdup(stored->address),
                           .unusable = usable ? NULL : g_strdup(cause->message)};
}

static void item_clear(void *data)
{
    AdminImported *item = data;

    g_free(item->path);
    g_free(item->address);
    g_free(item->unusable);
}

bool admin_import(const MilterGateway *gateway, const AdminImportRequest *request, AdminImport *import,
                  GError **error)
{
    const GPtrArray *certs = request->bundle->certs;
    g_autoptr(GPtrArray) stored = pki_stored_array_new();

    import->items = g_array_new(false, false, sizeof(AdminImported));
    g_array_set_clear_func(import->items, item_clear);
    if (!check_request(gateway->config, request, import, error))
        return false;

    g_autoptr(GPtrArray) identities = pki_identity_source_list(gateway->identities, error);
    if (!identities)
        return false;
    for (unsigned i = 0; i < certs->len; i++)
        if (!import_certificate(gateway->config, identities, request, certs->pdata[i], stored, import, error))
            return false;
    if (stored->len > 0 && !pki_store_import(gateway->store, stored, error))
        return false;
    for (unsigned i = 0; i < stored->len; i++) {
        AdminImported item = stored_item(gateway, request, stored->pdata[i]);

        g_array_append_val(import->items, item);
    }
    return true;
}

void admin_import_clear(AdminImport *import)
{
    g_clear_pointer(&import->items, g_array_unref);
}
