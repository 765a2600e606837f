#include "cms/algorithm/digest.h"

#include "base/budget.h"

#define SETTING_MAX 64

typedef struct {
    const CmsDigest *digest;
    AsnBytes setting, value;
} Known;

const CmsDigest *cms_digest_find(const CmsAlgorithm *algorithm, GError **error)
{
    CMS_EACH_ROW (profile, digest, digests)
        if (g_str_equal(digest->oid, algorithm->oid))
            return digest;
    cms_algorithm_refuse("the digest", algorithm->oid, error);
    return NULL;
}

bool cms_digest_feed(const Blob *content, PkiHashUpdate *update, EVP_MD_CTX *context, GError **error)
{
    return budget_spend(BUDGET_CONTENT, blob_size(content), error)
        && pki_hash_blob(content, update, context, error);
}

CmsDigested cms_digested(const Blob *content, AsnArena *arena)
{
    return (CmsDigested){content, arena, asn_arena_array(arena, sizeof(Known))};
}

/* `setting` is the value of the digest's key_setting, or empty. */
static bool compute(CmsDigested *content, const CmsDigest *digest, AsnBytes setting, AsnBytes *value,
                    GError **error)
{
    for (unsigned i = 0; i < content->known->len; i++) {
        const Known *known = &g_array_index(content->known, Known, i);

        if (g_str_equal(known->digest->evp, digest->evp) && asn_bytes_equal(known->setting, setting)) {
            *value = known->value;
            return true;
        }
    }

    g_autoptr(EVP_MD) algorithm = EVP_MD_fetch(NULL, digest->evp, NULL);
    g_autoptr(EVP_MD_CTX) context = EVP_MD_CTX_new();
    uint8_t computed[EVP_MAX_MD_SIZE];
    OSSL_PARAM settings[] = {
        OSSL_PARAM_construct_octet_string(digest->key_setting, (void *)setting.data, setting.size),
        OSSL_PARAM_END};
    unsigned size;

    if (!algorithm || !context || !EVP_DigestInit_ex2(context, algorithm, setting.data ? settings : NULL))
        return fail_openssl(error, ERROR_SYSTEM, "cannot start a digest");
    if (!cms_digest_feed(content->blob, EVP_DigestUpdate, context, error))
        return false;
    if (!EVP_DigestFinal_ex(context, computed, &size))
        return fail_openssl(error, ERROR_SYSTEM, "cannot compute a digest");

    Known known = {digest, setting.data ? asn_arena_copy(content->arena, setting) : setting,
                   asn_arena_copy(content->arena, (AsnBytes){computed, size})};
    g_array_append_val(content->known, known);
    *value = known.value;
    return true;
}

bool cms_digested_get(CmsDigested *content, const CmsDigest *digest, AsnBytes *value, GError **error)
{
    return compute(content, digest, (AsnBytes){0}, value, error);
}

bool cms_digested_compare(CmsDigested *content, const CmsDigest *digest, const EVP_PKEY *signer,
                          AsnBytes stated, bool *equal, GError **error)
{
    uint8_t setting[SETTING_MAX];
    AsnBytes value;
    size_t size;

    if (!cms_digested_get(content, digest, &value, error))
        return false;
    *equal = asn_bytes_equal(stated, value)
        || (digest->also_of_empty.data && blob_size(content->blob) == 0
            && asn_bytes_equal(stated, digest->also_of_empty));
    if (*equal || !signer || !digest->key_setting
        || !EVP_PKEY_get_octet_string_param(signer, digest->key_setting, setting, sizeof setting, &size))
        return true;
    if (!compute(content, digest, (AsnBytes){setting, size}, &value, error))
        return false;
    *equal = asn_bytes_equal(stated, value);
    return true;
}
