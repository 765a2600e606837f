#include "cms/content/enveloped_data.h"

#include "cms/algorithm/key_operations.h"
#include "cms/content/encrypted_content.h"
#include "cms/recipient/recipient_read.h"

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

/* RFC 5083 2.1: if the content type is not data, the attributes must name it. */
static Blob *write_authenticated_attributes(AsnWriter *out, const CmsOptions *options)
{
    const char *content_type = cms_options_content_type(options);

    if (cms_type_of(content_type) == CMS_DATA && !(options->variants & CMS_VARIANT_AUTH_ATTRIBUTES))
        return NULL;
    asn_open(out, ASN_FIELD(1));
    cms_attribute_write_type(out, content_type);
    cms_attribute_write_signing_time(out);
    asn_close_sorted(out);
    return cms_attributes_covered(asn_writer_bytes(out));
}

Blob *cms_enveloped_data_write(const Blob *content, const CmsRecipientList *recipients,
                               const CmsOptions *options, CmsType *type, GError **error)
{
    g_autoptr(AsnArena) arena = asn_arena_new(limits_default.asn1_depth);
    g_autoptr(AsnWriter) infos = asn_writer_new();
    g_autoptr(AsnWriter) attributes = asn_writer_new();
    g_auto(Secret) key = {0};
    CmsOptions effective = *options;
    const CmsCipher *cipher = cms_recipient_list_choose_profile(recipients, &effective, error)
        ? cms_profile_cipher(effective.profile, effective.cipher, effective.variants, error)
        : NULL;
    CmsCipherJob job;
    unsigned version;
    Secret tag;

    if (!cipher || !cms_cipher_begin(&job, cipher, arena, error)
        || !secret_generate(&key, cipher->key_size, error)
        || !cms_recipient_list_write(infos, recipients, &effective, cipher, &key, &version, error))
        return NULL;

    bool authenticates = cipher->tag_size > 0 && !cipher->tag_attribute;
    g_autoptr(Blob) associated =
        authenticates ? write_authenticated_attributes(attributes, &effective) : NULL;
    g_autoptr(Blob) encrypted = cms_cipher_encrypt(&job, &key, associated, content, &tag, error);
    if (!encrypted)
        return NULL;

    g_autoptr(AsnWriter) out = asn_writer_new();
    *type = authenticates ? CMS_AUTH_ENVELOPED : CMS_ENVELOPED;
    version = cipher->tag_attribute ? MAX(version, 2) : version;
    cms_object_open(out, cms_type_oid(*type, effective.profile), authenticates ? 0 : version);
    asn_write_raw(out, asn_writer_bytes(infos));
    cms_encrypted_content_write(out, cms_options_content_type(&effective), &job.algorithm, encrypted);
    asn_write_raw(out, asn_writer_bytes(attributes));
    if (authenticates)
        asn_write_octets(out, cms_secret_bytes(&tag));
    cms_encrypted_content_write_tag(out, cipher, &tag);
    return cms_object_close(out, error);
}
