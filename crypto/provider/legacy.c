/* OpenSSL's interfaces from before providers. This is the only file that uses deprecated functions.
 *
 * OpenSSL verifies certificates, CRLs and OCSP responses through EVP_get_digestbynid(). That function does
 * not see providers, but only an older table of digests. So we add our digests to that table. */
#define OPENSSL_SUPPRESS_DEPRECATED

#include "crypto/provider/digest.h"

#include <openssl/evp.h>
#if !defined(OPENSSL_NO_ENGINE)
#include <openssl/engine.h>
#endif

#if OPENSSL_VERSION_MAJOR < 4

/* OpenSSL 3 takes an EVP_MD that we build from functions. A fetched digest gets its NID from this entry. */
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

/* If an engine was loaded before the module and has this digest, its entry stays. */
static bool is_taken(int nid)
{
    return OBJ_NAME_get(OBJ_nid2sn(nid), OBJ_NAME_TYPE_MD_METH) != NULL;
}

static bool add_digest(const ProviderDigest *digest)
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

#else

/* OpenSSL 4.0 cannot build an EVP_MD from functions, so the entry is a fetched digest. It comes from a
 * separate library context, because the module has to do this before it is loaded into the program's context.
 * Neither is ever freed. Nothing can give a provider's digest a NID here, so EVP_MD_get_type() is 0 for ours.
 */
static bool add_digest(const ProviderDigest *digest)
{
    static OSSL_LIB_CTX *context;
    int nid = OBJ_txt2nid(digest->oid);

    if (!context && !((context = OSSL_LIB_CTX_new()) && provider_load_into(context)))
        return false;
    EVP_MD *fetched = EVP_MD_fetch(context, digest->name, NULL);
    return fetched && OBJ_NAME_add(OBJ_nid2sn(nid), OBJ_NAME_TYPE_MD_METH, (const char *)fetched)
        && OBJ_NAME_add(OBJ_nid2ln(nid), OBJ_NAME_TYPE_MD_METH, (const char *)fetched);
}

#endif

bool provider_add_legacy_digests(void)
{
    const ProviderDigest *digest;

    for (size_t i = 0; (digest = provider_digest_at(i)); i++)
        if (digest->oid && !digest->preferred && !add_digest(digest))
            return false;
    return true;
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
