#include "cms/content/encrypted_data.h"

#include "cms/content/encrypted_content.h"

bool cms_encrypted_data_read(AsnStream *in, CmsObject *object, GError **error)
{
    return cms_encrypted_content_read(in, object, error)
        && cms_attributes_load(in, ASN_FIELD(1), &object->unprotected, error);
}

static const CmsCipher *choose_cipher(const CmsOptions *options, size_t key_size, GError **error)
{
    const char *name = options->cipher;

    for (const CmsCipher *row = options->profile->ciphers; !name && row->name; row++)
        if (row->send && row->key_size == key_size)
            name = row->name;

    const CmsCipher *cipher = cms_profile_cipher(options->profile, name, options->variants, error);
    if (cipher && cipher->key_size != key_size)
        return fail_null(error, ERROR_USAGE, "%s takes a key of %zu bytes, not %zu", cipher->name,
                         cipher->key_size, key_size);
    if (cipher && cipher->tag_size > 0 && !cipher->tag_attribute)
        return fail_null(error, ERROR_USAGE, "EncryptedData has no place for the tag of %s", cipher->name);
    return cipher;
}

Blob *cms_encrypted_data_write(const Blob *content, const Secret *key, const CmsOptions *options,
                               GError **error)
{
    g_autoptr(AsnArena) arena = asn_arena_new(limits_default.asn1_depth);
    g_autoptr(AsnWriter) out = asn_writer_new();
    CmsOptions effective = *options;
    CmsCipherJob job;
    Secret tag;

    cms_options_choose_profile(&effective);

    const CmsCipher *cipher = choose_cipher(&effective, key->size, error);
    g_autoptr(Blob) encrypted = cipher && cms_cipher_begin(&job, cipher, arena, error)
        ? cms_cipher_encrypt(&job, key, NULL, content, &tag, error)
        : NULL;
    if (!encrypted)
        return NULL;
    cms_object_open(out, cms_type_oid(CMS_ENCRYPTED, effective.profile),
                    cipher->tag_attribute ? 2 : effective.profile->least_version);
    cms_encrypted_content_write(out, cms_options_content_type(&effective), &job.algorithm, encrypted);
    cms_encrypted_content_write_tag(out, cipher, &tag);
    return cms_object_close(out, error);
}
