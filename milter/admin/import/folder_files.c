#include "milter/admin/import/folder_files.h"

#include "base/file.h"

#include <openssl/pem.h>
#include <unistd.h>

char *admin_folder_cert_path(const char *folder, X509 *cert)
{
    g_autofree char *fingerprint = pki_cert_fingerprint(cert);

    return g_strdup_printf("%s/%.16s.pem", folder, fingerprint);
}

char *admin_folder_key_path(const char *folder, const PkiPrivateKey *key)
{
    uint8_t *der = NULL;
    int size = i2d_PUBKEY(pki_private_key_public(key), &der);

    if (size <= 0)
        g_error("out of memory");

    g_autofree char *digest = g_compute_checksum_for_data(G_CHECKSUM_SHA256, der, size);
    OPENSSL_free(der);
    return g_strdup_printf("%s/waiting-%.16s.key", folder, digest);
}

/* Gives a key file to the folder's owner, and lets the folder's group read it. The group gets access only if
 * the folder is closed to other users, as only then do we know that it was chosen for keys. */
static bool share_key(int fd, const void *path)
{
    g_autofree char *folder = g_path_get_dirname(path);
    struct stat status;

    if (stat(folder, &status) != 0)
        return false;

    bool for_group = (status.st_mode & (S_IXGRP | S_IXOTH)) == S_IXGRP;
    bool is_root = geteuid() == 0;
    return (!(is_root || for_group) || fchown(fd, is_root ? status.st_uid : (uid_t)-1, status.st_gid) == 0)
        && fchmod(fd, for_group ? 0640 : 0600) == 0;
}

bool admin_folder_write(const char *path, const PkiPrivateKey *key, X509 *cert, const GPtrArray *issuers,
                        GError **error)
{
    g_autoptr(BIO) pem = BIO_new(BIO_s_secmem());
    char *text;

    if (pem && key && !pki_private_key_export(key, pem, error))
        return false;

    bool written = pem && (!cert || PEM_write_bio_X509(pem, cert));
    for (unsigned i = 0; written && issuers && i < issuers->len; i++)
        written = PEM_write_bio_X509(pem, issuers->pdata[i]);
    if (!written)
        return fail_openssl(error, ERROR_SYSTEM, "cannot encode the key or certificate");

    long size = BIO_get_mem_data(pem, &text);
    g_autoptr(GBytes) bytes = g_bytes_new_static(text, size);
    g_autoptr(Blob) blob = blob_new_bytes(bytes);
    return file_replace(path, blob, key ? share_key : file_make_public, path, error);
}
