#include "cms/decrypt.h"

#include "base/budget.h"
#include "cms/algorithm/key_operations.h"
#include "cms/algorithm/mac.h"
#include "cms/content/authenticated_data.h"
#include "cms/content/encrypted_content.h"
#include "cms/verify.h"

bool cms_decrypt_applies(const CmsObject *object)
{
    return object->cipher.oid || object->mac_algorithm.oid;
}

static CmsKeySize key_size_of(const CmsMac *mac)
{
    g_autoptr(EVP_MD) digest = mac->digest ? EVP_MD_fetch(NULL, mac->digest, NULL) : NULL;

    return (CmsKeySize){digest ? (size_t)EVP_MD_get_block_size(digest) : mac->key_size, mac->digest};
}

bool cms_decrypt_prepare(CmsDecryption *decryption, const CmsObject *object, GError **error)
{
    const CmsProfile *profile;
    CmsCipherJob job;

    if (object->type == CMS_AUTHENTICATED) {
        const CmsMac *mac = cms_mac_find(object->mac_algorithm.oid, &profile, error);

        if (mac)
            *decryption = (CmsDecryption){profile, mac->name, key_size_of(mac), mac};
        return mac != NULL;
    }
    if (!cms_cipher_find(&job, &object->cipher, error))
        return false;
    profile = cms_type_dialect(object->type_oid, job.profile);
    *decryption = (CmsDecryption){profile, job.cipher->name, {job.setup.key_size}, .cipher = job};
    return true;
}

static Blob *decrypt_and_verify(const CmsObject *object, const CmsCipherJob *job, const Secret *key,
                                const GPtrArray *certs, GError **error)
{
    g_autoptr(Blob) content = cms_encrypted_content_open(object, job, key, error);
    g_autoptr(GPtrArray) results = content
        ? cms_verify(object, content, &(CmsVerifyOptions){.certs = certs, .allow_weak = true}, error)
        : NULL;

    return results && cms_verify_all_signers(results, error) ? g_steal_pointer(&content) : NULL;
}

/* Returns the content only if every signature matches. The caller must check the chains. */
static Blob *open_signed_and_enveloped(const CmsObject *object, const CmsCipherJob *job, const Secret *key,
                                       const GPtrArray *certs, GError **error)
{
    g_autoptr(GError) cause = NULL;
    CmsCipherJob unpadded = *job;
    Blob *content = decrypt_and_verify(object, job, key, certs, &cause);

    /* gmcert.org delivers keys without padding. */
    unpadded.unpadded = true;
    if (error_is(cause, ERROR_INVALID) && job->cipher->padding_optional) {
        g_clear_error(&cause);
        content = decrypt_and_verify(object, &unpadded, key, certs, &cause);
    }
    /* An attacker must not be able to distinguish a bad signature from bad padding. */
    if (error_is(cause, ERROR_INVALID))
        cms_error_undecryptable(error);
    else if (cause)
        g_propagate_error(error, g_steal_pointer(&cause));
    return content;
}

Blob *cms_decrypt(const CmsObject *object, const CmsDecryption *decryption, const Secret *key,
                  const GPtrArray *certs, GError **error)
{
    if (object->content && !budget_spend(BUDGET_CONTENT, blob_size(object->content), error))
        return NULL;
    if (object->type == CMS_AUTHENTICATED)
        return cms_authenticated_data_open(object, decryption->mac, key, error);
    if (object->type == CMS_SIGNED_AND_ENVELOPED)
        return open_signed_and_enveloped(object, &decryption->cipher, key, certs, error);
    return cms_encrypted_content_open(object, &decryption->cipher, key, error);
}
