#include "cms/enveloped_data.h"

#include "cms/encrypted_content.h"
#include "cms/primitive.h"
#include "cms/recipient.h"

bool cms_enveloped_data_read(AsnStream *in, CmsObject *object, GError **error)
{
    return cms_recipients_read(in, object, error) && cms_encrypted_content_read(in, object, error)
        && cms_attributes_load(in, ASN_FIELD(1), &object->unprotected, error);
}

bool cms_auth_enveloped_data_read(AsnStream *in, CmsObject *object, GError **error)
{
    return cms_recipients_read(in, object, error) && cms_encrypted_content_read(in, object, error)
        && cms_attributes_load(in, ASN_FIELD(1), &object->authenticated, error)
        && asn_stream_read_octets(in, &object->mac, error)
        && cms_attributes_load(in, ASN_FIELD(2), &object->unprotected, error);
}

static const CmsCipher *settle(CmsOptions *options, X509 *first, GError **error)
{
    EVP_PKEY *key = pki_cert_key(first, error);

    if (!key || (!options->profile && !(options->profile = cms_profile_for_key(NULL, key, error))))
        return NULL;
    return cms_profile_cipher(options->profile, options->cipher, options->variants, error);
}

Blob *cms_enveloped_data_write(const Blob *content, const GPtrArray *certs, const CmsOptions *options,
                               CmsType *type, GError **error)
{
    g_autoptr(AsnArena) arena = asn_arena_new(limits_default.asn1_depth);
    g_autoptr(AsnWriter) recipients = asn_writer_new();
    g_auto(Secret) key = {0};
    g_auto(Secret) tag = {0};
    CmsOptions settled = *options;
    const CmsCipher *cipher = settle(&settled, certs->pdata[0], error);
    CmsCipherJob job;
    unsigned version;
    bool plain;

    if (!cipher || !cms_cipher_begin(&job, cipher, arena, error)
        || !secret_generate(&key, cipher->key_size, error)
        || !cms_recipients_write(recipients, certs, &settled, cipher, &key, &plain, error))
        return NULL;

    g_autoptr(Blob) encrypted = cms_cipher_encrypt(&job, &key, NULL, content, &tag, error);
    if (!encrypted)
        return NULL;

    g_autoptr(AsnWriter) out = asn_writer_new();
    *type = tag.size > 0 && !cipher->tag_attribute ? CMS_AUTH_ENVELOPED : CMS_ENVELOPED;
    version = plain && !cipher->tag_attribute ? settled.profile->least_version : 2;
    cms_object_open(out, cms_type_oid(*type, settled.profile), *type == CMS_AUTH_ENVELOPED ? 0 : version);
    asn_write_raw(out, asn_writer_bytes(recipients));
    cms_encrypted_content_write(out, cms_type_oid(CMS_DATA, settled.profile), &job.algorithm, encrypted);
    if (*type == CMS_AUTH_ENVELOPED)
        asn_write_octets(out, cms_secret_bytes(&tag));
    cms_encrypted_content_write_tag(out, cipher, &tag);
    return cms_object_close(out, error);
}
