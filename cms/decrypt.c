#include "cms/decrypt.h"

#include "cms/encrypted_content.h"
#include "cms/signed_and_enveloped.h"

bool cms_decrypt_prepare(CmsCipherJob *job, const CmsObject *object, GError **error)
{
    if (!cms_cipher_find(job, &object->cipher, error))
        return false;
    job->profile = cms_type_dialect(object->type_oid, job->profile);
    return true;
}

Blob *cms_decrypt(const CmsObject *object, const CmsCipherJob *job, const Secret *key, const GPtrArray *certs,
                  GError **error)
{
    if (object->type == CMS_SIGNED_AND_ENVELOPED)
        return cms_signed_and_enveloped_open(object, job, key, certs, error);
    return cms_encrypted_content_open(object, job, key, error);
}
