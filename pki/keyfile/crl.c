#include "pki/keyfile/crl.h"

#include "base/file.h"
#include "base/limits.h"
#include "pki/keyfile/pem.h"
#include "pki/keyfile/pkcs7.h"

GPtrArray *pki_crls_new(void)
{
    return g_ptr_array_new_with_free_func((GDestroyNotify)X509_CRL_free);
}

static bool read_crl(GPtrArray *crls, AsnBytes der)
{
    X509_CRL *crl = d2i_X509_CRL(NULL, &der.data, (long)der.size);

    if (crl)
        g_ptr_array_add(crls, crl);
    return crl != NULL;
}

static bool read_pkcs7(GPtrArray *crls, AsnBytes der, AsnArena *arena)
{
    AsnReader in = asn_reader(der, arena), set;

    if (!pki_pkcs7_find_crls(&in, &set, NULL))
        return false;
    while (asn_more(&set))
        if (!asn_read_element(&set, ASN_SEQUENCE, &der, NULL) || !read_crl(crls, der))
            return false;
    return true;
}

/* DER files are sometimes joined, or end in padding or a line break. Read them all, because a skipped CRL
 * would let a revoked certificate pass. */
static bool read_objects(GPtrArray *crls, AsnBytes rest)
{
    g_autoptr(AsnArena) arena = asn_arena_new(limits_default.asn1_depth);

    do {
        AsnReader in = asn_reader(rest, arena);
        AsnBytes der;

        if (!asn_read_element(&in, ASN_SEQUENCE, &der, NULL)
            || !(read_crl(crls, der) || read_pkcs7(crls, der, arena)))
            return false;

        size_t padding = asn_bytes_padding(in.rest);

        rest = (AsnBytes){in.rest.data + padding, in.rest.size - padding};
    } while (rest.size > 0);
    return true;
}

static bool read_blocks(GPtrArray *crls, const GPtrArray *blocks, GError **error)
{
    unsigned before = crls->len;

    for (unsigned i = 0; i < blocks->len; i++) {
        const PkiBlock *block = blocks->pdata[i];

        if (block->label && !g_regex_match_simple("CRL|PKCS ?#?7|CMS", block->label, 0, 0))
            continue;
        if (!pki_block_check(block, error))
            return false;
        if (!read_objects(crls, asn_bytes_of(block->der)))
            return fail(error, ERROR_MALFORMED, "is not a revocation list, or is a damaged one");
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

bool pki_crl_is_delta(const X509_CRL *crl)
{
    return X509_CRL_get_ext_by_NID(crl, NID_delta_crl, -1) >= 0;
}

static const ASN1_OCTET_STRING *scope_of(const X509_CRL *crl)
{
    int index = X509_CRL_get_ext_by_NID(crl, NID_issuing_distribution_point, -1);

    return index < 0 ? NULL : X509_EXTENSION_get_data(X509_CRL_get_ext(crl, index));
}

bool pki_crls_have_same_scope(const X509_CRL *crl, const X509_CRL *other)
{
    const ASN1_OCTET_STRING *scope = scope_of(crl), *other_scope = scope_of(other);

    if (!scope || !other_scope)
        return scope == other_scope;
    return ASN1_OCTET_STRING_cmp(scope, other_scope) == 0;
}
