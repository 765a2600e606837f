/* Fills a keyring from folders and bindings. */
#include "pki/keyring/keyring_private.h"

#include "base/address.h"
#include "pki/cert/set.h"
#include "pki/keyfile/secret_file.h"

/* Leaves globs out: a certificate that names *@example.org must not count for the whole domain. */
static GStrv own_addresses(X509 *cert)
{
    g_auto(GStrv) named = pki_cert_addresses(cert);
    g_autoptr(GStrvBuilder) addresses = g_strv_builder_new();

    for (char **address = named; *address; address++)
        if (!address_is_glob(*address))
            g_strv_builder_add(addresses, *address);
    return g_strv_builder_end(addresses);
}

static GStrv bound_addresses(const PkiBinding *binding, X509 *cert)
{
    if (!binding->addresses || !binding->addresses[0])
        return own_addresses(cert);
    GStrv addresses = g_new0(char *, g_strv_length(binding->addresses) + 1);

    for (size_t i = 0; binding->addresses[i]; i++)
        addresses[i] = address_normalize(binding->addresses[i]);
    return addresses;
}

/* Takes over `addresses`. */
static PkiEntry *add_entry(PkiKeyring *keyring, PkiRole role, X509 *cert, GStrv addresses, const char *path)
{
    PkiEntry *entry = pki_entry_new(cert, addresses, path);

    g_ptr_array_add(keyring->loaded[role].entries, entry);
    if (role == PKI_TRUST)
        pki_trust_add_anchor(keyring->trust, cert);
    return entry;
}

static void add_keys(PkiKeyring *keyring, const GPtrArray *keys, const char *path, bool paired)
{
    for (unsigned i = 0; i < keys->len; i++) {
        PkiLoadedKey *loaded = g_new(PkiLoadedKey, 1);

        *loaded = (PkiLoadedKey){pki_private_key_ref(keys->pdata[i]), g_strdup(path), paired};
        g_ptr_array_add(keyring->keys, loaded);
    }
}

/* "openssl req -x509" marks a person's self-signed certificate as a CA, and gives it no key usage. */
static bool is_only_ca(X509 *cert)
{
    uint32_t flags = X509_get_extension_flags(cert);

    if (!X509_check_ca(cert))
        return false;
    g_auto(GStrv) addresses = own_addresses(cert);
    return !(flags & EXFLAG_SS) || (flags & EXFLAG_KUSAGE) || !addresses[0];
}

/* The number of a deleted file can be given to a new one, while the cache still has the old file. */
static char *file_id(const PkiCachedFile *file)
{
    const struct stat *status = &file->status;
    struct timespec written = S_ISREG(status->st_mode) ? status->st_mtim : (struct timespec){0};

    return g_strdup_printf("%jx:%jx:%jx:%lx", (uintmax_t)status->st_dev, (uintmax_t)status->st_ino,
                           (uintmax_t)written.tv_sec, written.tv_nsec);
}

static void guard_secret(PkiKeyring *keyring, const PkiCachedFile *file)
{
    mode_t mode = file->status.st_mode;

    if (S_ISREG(mode) && mode & (S_IROTH | S_IWOTH))
        finding_warn(keyring->warnings, "run \"chmod o-rw\" on it",
                     "%s: holds a secret, but its mode %04o gives all users access to it", file->path,
                     mode & ALLPERMS);
}

void pki_keyring_guard_secret(PkiKeyring *keyring, const char *path)
{
    PkiCachedFile file = {(char *)path};

    if (file_stat(path, &file.status))
        guard_secret(keyring, &file);
}

static bool add_file(PkiKeyring *keyring, PkiRole role, PkiCachedFile *file, GError **error)
{
    g_autoptr(GError) cause = NULL;
    const char *path = file->path;

    if (!pki_file_cache_read(keyring->files, file, &cause)) {
        if (error_is(cause, ERROR_NO_KEY) && role == PKI_IDENTITIES)
            return fail(error, ERROR_NO_KEY,
                        "%s; name this file and its password file in a section [identity NAME]",
                        cause->message);
        return fail_with(error, &cause);
    }

    const PkiBundle bundle = file->bundle;
    if (file->unrelated)
        finding_warn(keyring->warnings, "it is skipped, and can be moved elsewhere", "%s", file->unrelated);
    if (bundle.keys->len > 0)
        guard_secret(keyring, file);
    if (role == PKI_IDENTITIES)
        add_keys(keyring, bundle.keys, path, false);
    else if (bundle.keys->len > 0)
        finding_warn(keyring->warnings, "move it to the identities folder",
                     "%s: a private key is not used here", path);
    for (unsigned i = 0; i < bundle.certs->len; i++) {
        X509 *cert = bundle.certs->pdata[i];

        if (role != PKI_TRUST && is_only_ca(cert))
            pki_trust_add_intermediate(keyring->trust, cert);
        else if (pki_cert_set_add(keyring->loaded[role].certs, cert))
            add_entry(keyring, role, cert, own_addresses(cert), path);
    }
    return true;
}

/* Follows symbolic links. It reads nothing twice, so a loop of links does no harm. */
static bool add_path(PkiKeyring *keyring, PkiRole role, const PkiCachedFile *folder, const char *path,
                     GError **error)
{
    PkiCachedFile *file = pki_file_cache_find(keyring->files, folder, path, error);

    if (!file || !file->status.st_mode)
        return file != NULL;
    char *id = file_id(file);

    if (!g_hash_table_add(keyring->loaded[role].files, id)
        || g_hash_table_contains(keyring->secret_files, id))
        return true;
    if (S_ISREG(file->status.st_mode))
        return add_file(keyring, role, file, error);
    if (!S_ISDIR(file->status.st_mode)) {
        finding_warn(keyring->warnings, "it is skipped, and can be moved elsewhere",
                     "%s: is not a regular file", path);
        return true;
    }
    if (!pki_file_cache_read(keyring->files, file, error))
        return false;
    for (char **child = file->children; *child; child++)
        if (!add_path(keyring, role, file, *child, error))
            return false;
    return true;
}

void pki_keyring_use_cache(PkiKeyring *keyring, PkiFileCache *cache)
{
    pki_file_cache_unref(keyring->files);
    keyring->files = pki_file_cache_ref(cache);
}

bool pki_keyring_add_folder(PkiKeyring *keyring, PkiRole role, const char *folder, GError **error)
{
    bool added = add_path(keyring, role, NULL, folder, error);

    ERR_clear_error();
    return added;
}

/* All that a binding's files hold. */
typedef struct {
    PkiBundle bundle;
    GPtrArray *paths; /* of each certificate, borrowed */
} Bound;

static void add_to_bound(Bound *bound, const PkiCachedFile *file)
{
    for (unsigned i = 0; i < file->bundle.certs->len; i++) {
        X509_up_ref(file->bundle.certs->pdata[i]);
        g_ptr_array_add(bound->bundle.certs, file->bundle.certs->pdata[i]);
        g_ptr_array_add(bound->paths, file->path);
    }
    for (unsigned i = 0; i < file->bundle.keys->len; i++)
        g_ptr_array_add(bound->bundle.keys, pki_private_key_ref(file->bundle.keys->pdata[i]));
}

static bool read_bound_files(PkiKeyring *keyring, const PkiBinding *binding, Bound *bound, GError **error)
{
    g_autoptr(GBytes) secret = NULL;
    const char *password = NULL;

    if (binding->password_file && pki_file_cache_is_first_pass(keyring->files)) {
        secret = pki_secret_passwords_read(binding->password_file, error);
        if (!secret)
            return false;
        password = g_bytes_get_size(secret) > 0 ? g_bytes_get_data(secret, NULL) : "";
    }
    if (binding->password_file) {
        const PkiCachedFile *file = pki_file_cache_bind(keyring->files, binding->password_file);

        g_hash_table_add(keyring->secret_files, file_id(file));
        guard_secret(keyring, file);
    }
    for (char **path = binding->files; *path; path++) {
        PkiCachedFile *file = pki_file_cache_bind(keyring->files, *path);

        if (!pki_file_cache_read_bound(keyring->files, file, password, error))
            return false;
        add_to_bound(bound, file);
        g_hash_table_add(keyring->loaded[binding->role].files, file_id(file));
        if (file->bundle.keys->len > 0)
            guard_secret(keyring, file);
        if (file->bundle.keys->len > 0 && binding->role == PKI_IDENTITIES)
            g_hash_table_add(keyring->secret_files, file_id(file));
    }
    return true;
}

/* The CAs that come with a certificate must not be bound to its owner's addresses. */
static bool is_bound(const PkiBinding *binding, const PkiBundle *bundle, X509 *cert)
{
    if (binding->role == PKI_IDENTITIES)
        return pki_bundle_key_for(bundle, cert) != NULL;
    if (binding->role == PKI_TRUST || !X509_check_ca(cert))
        return true;
    return bundle->certs->len == 1 && (X509_get_key_usage(cert) & ~(KU_KEY_CERT_SIGN | KU_CRL_SIGN));
}

static bool explain_empty_binding(const PkiBinding *binding, const PkiBundle *bundle, GError **error)
{
    g_autofree char *files = g_strjoinv(", ", binding->files);

    if (bundle->certs->len == 0)
        return fail(error, ERROR_NO_KEY, "%s: there is no certificate", files);
    if (binding->role == PKI_PEERS)
        return fail(error, ERROR_NO_KEY, "%s: there are only certificates of CAs", files);
    if (bundle->keys->len == 0)
        return fail(error, ERROR_NO_KEY, "%s: there is no private key", files);
    return fail(error, ERROR_NO_KEY, "%s: the private key does not match the certificate", files);
}

static bool bind_certs(PkiKeyring *keyring, const PkiBinding *binding, const Bound *bound, GError **error)
{
    g_autoptr(GHashTable) seen = pki_cert_set_new();
    const PkiEntry *entry_without_address = NULL;
    bool usable = false;

    for (unsigned i = 0; i < bound->bundle.certs->len; i++) {
        X509 *cert = bound->bundle.certs->pdata[i];

        if (!pki_cert_set_add(seen, cert))
            continue;
        if (!is_bound(binding, &bound->bundle, cert)) {
            if (X509_check_ca(cert))
                pki_trust_add_intermediate(keyring->trust, cert);
            else
                finding_warn(keyring->warnings, "add the key to its section",
                             "%s: a certificate has no private key", (char *)bound->paths->pdata[i]);
            continue;
        }
        PkiEntry *entry =
            add_entry(keyring, binding->role, cert, bound_addresses(binding, cert), bound->paths->pdata[i]);

        pki_cert_set_add(keyring->loaded[binding->role].certs, cert);
        entry->logins = g_strdupv(binding->logins);
        entry->pinned = binding->pinned;
        if (binding->role == PKI_TRUST && binding->addresses)
            pki_trust_limit_anchor(keyring->trust, cert, entry->addresses);
        if (binding->role == PKI_IDENTITIES)
            entry->key = pki_private_key_ref(pki_bundle_key_for(&bound->bundle, cert));
        if (entry->addresses[0] || binding->role == PKI_TRUST)
            usable = true;
        else
            entry_without_address = entry;
    }
    if (!usable && entry_without_address)
        return fail(error, ERROR_USAGE,
                    "%s: the certificate names no address; give it one with \"addresses\"",
                    entry_without_address->path);
    return usable || explain_empty_binding(binding, &bound->bundle, error);
}

bool pki_keyring_add_binding(PkiKeyring *keyring, const PkiBinding *binding, GError **error)
{
    if (!binding->files || !binding->files[0])
        return fail(error, ERROR_USAGE, "the section names no file");
    Bound bound = {pki_bundle_new(), g_ptr_array_new()};
    bool added =
        read_bound_files(keyring, binding, &bound, error) && bind_certs(keyring, binding, &bound, error);

    /* Keep the keys, so that a renewed certificate in the identities folder can be paired with them. */
    if (added && binding->role == PKI_IDENTITIES)
        add_keys(keyring, bound.bundle.keys, binding->files[0], true);
    pki_bundle_clear(&bound.bundle);
    g_ptr_array_unref(bound.paths);
    ERR_clear_error();
    return added;
}
