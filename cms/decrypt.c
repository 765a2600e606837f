#include "cms/decrypt.h"

#include "base/budget.h"
#include "cms/algorithm/mac.h"
#include "cms/content/authenticated_data.h"
#include "cms/content/encrypted_content.h"
#include "cms/content/signed_and_enveloped.h"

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

Blob *cms_decrypt(const CmsObject *object, const CmsDecryption *decryption, const Secret *key,
                  const GPtrArray *certs, GError **error)
{
    if (object->content && !budget_spend(BUDGET_CONTENT, blob_size(object->content), error))
        return NULL;
    if (object->type == CMS_AUTHENTICATED)
        return cms_authenticated_data_open(object, decryption->mac, key, error);
    if (object->type == CMS_SIGNED_AND_ENVELOPED)
        return cms_signed_and_enveloped_open(object, &decryption->cipher, key, certs, error);
    return cms_encrypted_content_open(object, &decryption->cipher, key, error);
}
