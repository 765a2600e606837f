/* What OpenSSL keeps from before providers. This is the only file that uses deprecated functions.
 *
 * OpenSSL 3.0 verifies certificates, OCSP responses and PKCS#12 files through EVP_get_digestbynid(), which is
 * blind to providers, and a fetched digest gets its NID from the same table. */
#define OPENSSL_SUPPRESS_DEPRECATED

#include "crypto/provider/digest.h"

#include <openssl/engine.h>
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

/* An engine that came before the module keeps its entry. */
static bool is_taken(int nid)
{
    return OBJ_NAME_get(OBJ_nid2sn(nid), OBJ_NAME_TYPE_MD_METH) != NULL;
}

bool provider_add_legacy_digest(const ProviderDigest *digest)
{
    static size_t used;
    int nid = OBJ_txt2nid(digest->oid);
    EVP_MD *method = used < PROVIDER_SLOTS ? EVP_MD_meth_new(nid, NID_undef) : NULL;

    if (!method)
        return false;
    entries[used].digest = digest;
    entries[used++].method = method;
    return EVP_MD_meth_set_result_size(method, (int)digest->size)
        && EVP_MD_meth_set_input_blocksize(method, (int)digest->block_size)
        && EVP_MD_meth_set_app_datasize(method, (int)digest->state_size)
        && EVP_MD_meth_set_init(method, start) && EVP_MD_meth_set_update(method, update)
        && EVP_MD_meth_set_final(method, finish) && (is_taken(nid) || EVP_add_digest(method));
}

int provider_digest_nid(const char *name)
{
    for (size_t i = 0; i < PROVIDER_SLOTS && entries[i].digest; i++)
        if (strcmp(entries[i].digest->name, name) == 0)
            return EVP_MD_get_type(entries[i].method);
    return OBJ_txt2nid(name);
}

bool provider_engine_has_keys(const char *oid)
{
#if defined(OPENSSL_NO_ENGINE)
    (void)oid;
    return false;
#else
    ENGINE *engine = ENGINE_get_pkey_meth_engine(OBJ_txt2nid(oid));

    ENGINE_finish(engine);
    return engine != NULL;
#endif
}
