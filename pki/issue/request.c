#include "pki/issue/request.h"

#include "pki/cert/key.h"
#include "pki/cert/names.h"
#include "pki/keyfile/pem.h"

void pki_request_clear(PkiRequest *request)
{
    EVP_PKEY_free(request->key);
    g_free(request->name);
    g_strfreev(request->addresses);
    *request = (PkiRequest){0};
}

static X509_REQ *find_request(const char *path, GError **error)
{
    g_autoptr(GPtrArray) blocks = pki_pem_read(path, error);

    if (!blocks)
        return NULL;
    for (unsigned i = 0; i < blocks->len; i++) {
        const PkiBlock *block = blocks->pdata[i];
        size_t size = 0;
        const uint8_t *der = block->der ? g_bytes_get_data(block->der, &size) : NULL;
        X509_REQ *request = size > 0 ? d2i_X509_REQ(NULL, &der, (long)size) : NULL;

        if (request)
            return request;
    }
    return fail_null(error, ERROR_MALFORMED, "holds no certificate request, or a damaged one");
}

static bool read_request(PkiRequest *request, const char *path, GError **error)
{
    g_autoptr(X509_REQ) parsed = find_request(path, error);
    X509_ALGOR *algorithm;

    if (!parsed)
        return false;
    request->key = X509_REQ_get_pubkey(parsed);
    if (!request->key) {
        X509_PUBKEY_get0_param(NULL, NULL, NULL, &algorithm, X509_REQ_get_X509_PUBKEY(parsed));
        pki_key_explain_failure(algorithm, error);
        return false;
    }
    if (X509_REQ_verify(parsed, request->key) != 1)
        return fail(error, ERROR_INVALID, "the request's signature is wrong");
    STACK_OF(X509_EXTENSION) *extensions = X509_REQ_get_extensions(parsed);
    g_autoptr(GENERAL_NAMES) alt_names = X509V3_get_d2i(extensions, NID_subject_alt_name, NULL, NULL);

    sk_X509_EXTENSION_pop_free(extensions, X509_EXTENSION_free);
    request->name = pki_names_common_name(X509_REQ_get_subject_name(parsed));
    request->addresses = pki_names_addresses(alt_names, X509_REQ_get_subject_name(parsed));
    return true;
}

bool pki_request_read(PkiRequest *request, const char *path, GError **error)
{
    bool read = read_request(request, path, error);

    if (!read)
        g_prefix_error(error, "%s: ", path);
    ERR_clear_error();
    return read;
}
