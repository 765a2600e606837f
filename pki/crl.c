#include "pki/crl.h"

#include "base/file.h"
#include "pki/pem.h"

#include <string.h>

GPtrArray *pki_crls_new(void)
{
    return g_ptr_array_new_with_free_func((GDestroyNotify)X509_CRL_free);
}

static bool read_blocks(GPtrArray *crls, const GPtrArray *blocks, GError **error)
{
    unsigned before = crls->len;

    for (unsigned i = 0; i < blocks->len; i++) {
        const PkiBlock *block = blocks->pdata[i];
        size_t size = 0;
        const uint8_t *der = block->der ? g_bytes_get_data(block->der, &size) : NULL;

        if (block->label && !strstr(block->label, "CRL"))
            continue;

        X509_CRL *crl = der ? d2i_X509_CRL(NULL, &der, (long)size) : NULL;
        if (!crl)
            return fail(error, ERROR_MALFORMED, "is not a revocation list, or is a damaged one");
        g_ptr_array_add(crls, crl);
    }
    return crls->len > before
        || fail(error, ERROR_MALFORMED, "holds no revocation list in PEM, DER or base64");
}

bool pki_crls_read(GPtrArray *crls, const char *path, GError **error)
{
    g_autoptr(GPtrArray) blocks = pki_pem_read(path, error);
    bool read = blocks && read_blocks(crls, blocks, error);

    if (!read)
        g_prefix_error(error, "%s: ", path);
    ERR_clear_error();
    return read;
}

bool pki_crls_read_folder(GPtrArray *crls, const char *folder, GError **error)
{
    g_auto(GStrv) paths = file_list(folder);

    if (!paths)
        return fail_errno(error, "%s: cannot be read", folder);
    for (char **path = paths; *path; path++) {
        struct stat status;
        bool is_folder = file_stat(*path, &status) && S_ISDIR(status.st_mode);

        if (!(is_folder ? pki_crls_read_folder : pki_crls_read)(crls, *path, error))
            return false;
    }
    return true;
}
