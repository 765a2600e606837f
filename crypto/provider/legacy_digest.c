/* OpenSSL 3.0 verifies certificates, OCSP responses and PKCS#12 files through EVP_get_digestbynid(), which is
 * blind to providers, and a fetched digest gets its NID from the same table. This is the only file that uses
 * deprecated functions. */
#define OPENSSL_SUPPRESS_DEPRECATED

#include "crypto/provider/digest.h"

#include <openssl/evp.h>
#include <string.h>

static struct {
    const ProviderDigest *digest;
    EVP_MD *method;
} entries[PROVIDER_SLOTS];

static const ProviderDigest *digest_of(const EVP_MD_CTX *context)
{
    int nid = EVP_MD_CTX_get_type(context);
    size_t i = 0;

    while (EVP_MD_get_type(entries[i].method) != nid)
        i++;
    return entries[i].digest;
}

static int start(EVP_MD_CTX *context)
{
    const ProviderDigest *digest = digest_of(context);

    digest->start(EVP_MD_CTX_get0_md_data(context), digest->size);
    return 1;
}

static int update(EVP_MD_CTX *context, const void *data, size_t size)
{
    digest_of(context)->update(EVP_MD_CTX_get0_md_data(context), data, size);
    return 1;
}

static int finish(EVP_MD_CTX *context, uint8_t *out)
{
    digest_of(context)->finish(EVP_MD_CTX_get0_md_data(context), out);
    return 1;
}

bool provider_add_legacy_digest(const ProviderDigest *digest)
{
    static size_t used;
    EVP_MD *method = used < PROVIDER_SLOTS ? EVP_MD_meth_new(OBJ_txt2nid(digest->oid), NID_undef) : NULL;

    if (!method)
        return false;
    entries[used].digest = digest;
    entries[used++].method = method;
    return EVP_MD_meth_set_result_size(method, (int)digest->size)
        && EVP_MD_meth_set_input_blocksize(method, (int)digest->block_size)
        && EVP_MD_meth_set_app_datasize(method, (int)digest->state_size)
        && EVP_MD_meth_set_init(method, start) && EVP_MD_meth_set_update(method, update)
        && EVP_MD_meth_set_final(method, finish) && EVP_add_digest(method);
}

int provider_digest_nid(const char *name)
{
    for (size_t i = 0; i < PROVIDER_SLOTS && entries[i].digest; i++)
        if (strcmp(entries[i].digest->name, name) == 0)
            return EVP_MD_get_type(entries[i].method);
    return OBJ_txt2nid(name);
}
