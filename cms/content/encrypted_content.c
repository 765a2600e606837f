#include "cms/content/encrypted_content.h"

#include "cms/algorithm/key_operations.h"
#include "cms/syntax/oids.h"

bool cms_encrypted_content_read(AsnStream *in, CmsObject *object, GError **error)
{
    AsnReader element;

    if (!asn_stream_enter(in, ASN_SEQUENCE, error) || !asn_stream_read_oid(in, &object->content_type, error)
        || !cms_algorithm_load(in, &object->cipher, error))
        return false;
    if ((asn_stream_peek(in) | ASN_CONSTRUCTED) == ASN_FIELD(0)
        && !asn_stream_read_string(in, ASN_PRIMITIVE(0), &object->content, error))
        return false;
    /* GB/T 35275's sharedInfo1 and sharedInfo2 are not used in decryption. */
    for (unsigned field = 1; field <= 2; field++)
        if (!asn_stream_load_optional(in, ASN_PRIMITIVE(field), &element, error)
            || !asn_stream_load_optional(in, ASN_FIELD(field), &element, error))
            return false;
    return asn_stream_leave(in, error);
}

void cms_encrypted_content_write(AsnWriter *out, const char *content_type, const CmsAlgorithm *cipher,
                                 Blob *encrypted)
{
    asn_open(out, ASN_SEQUENCE);
    asn_write_oid(out, content_type);
    asn_write_raw(out, cipher->der);
    asn_write_blob(out, ASN_PRIMITIVE(0), encrypted);
    asn_close(out);
}

void cms_encrypted_content_write_tag(AsnWriter *out, const CmsCipher *cipher, const Secret *tag)
{
    if (!cipher->tag_attribute)
        return;
    asn_open(out, ASN_FIELD(1));
    cms_attribute_write_octets(out, cipher->tag_attribute, cms_secret_bytes(tag));
    asn_close(out);
}

static Blob *open_with_tag_attribute(const CmsObject *object, const CmsCipherJob *job, const Secret *key,
                                     GError **error)
{
    AsnReader value;
    AsnBytes tag;

    if (!cms_attributes_single(&object->unprotected, job->cipher->tag_attribute, "MAC", &value, error))
        return NULL;
    if (!asn_more(&value))
        return fail_null(error, ERROR_INVALID, "the MAC that %s requires is missing", job->cipher->name);
    return asn_read_octets(&value, &tag, error)
        ? cms_cipher_decrypt(job, key, NULL, object->content, tag, error)
        : NULL;
}

/* RFC 5083 2.1: only the content-type attribute protects a type other than data. */
static Blob *open_authenticated(const CmsObject *object, const CmsCipherJob *job, const Secret *key,
                                GError **error)
{
    const CmsAttributes *attributes = &object->authenticated;
    g_autoptr(Blob) associated = attributes->items ? cms_attributes_covered(attributes->der) : NULL;
    AsnReader stated;

    if (job->cipher->tag_size == 0 || job->cipher->tag_attribute)
        return fail_null(error, ERROR_MALFORMED, "AuthEnvelopedData with %s, which does not authenticate",
                         job->cipher->name);
    if (!cms_attributes_check_unsigned_rules(attributes, &object->unprotected, error)
        || !cms_attributes_single(attributes, CMS_OID_CONTENT_TYPE, "content-type", &stated, error))
        return NULL;
    if ((asn_more(&stated) || cms_type_of(object->content_type) != CMS_DATA)
        && !cms_attributes_check_type(attributes, object->content_type, error))
        return NULL;
    return cms_cipher_decrypt(job, key, associated, object->content, object->mac, error);
}

/* Bouncy Castle and gmsm put GCM into plain EnvelopedData, with the tag after the ciphertext. */
static Blob *open_with_trailing_tag(const CmsObject *object, const CmsCipherJob *job, const Secret *key,
                                    GError **error)
{
    uint64_t size = blob_size(object->content);
    Secret tag = {.size = MIN(size, job->setup.tag_size)};
    g_autoptr(Blob) encrypted = blob_slice(object->content, 0, size - tag.size);

    if (!blob_read(object->content, size - tag.size, tag.data, tag.size, error))
        return NULL;
    return cms_cipher_decrypt(job, key, NULL, encrypted, cms_secret_bytes(&tag), error);
}

/* If the object is not authenticated, unprotected attributes that the standard forbids there are ignored. We
 * never trust them or show them as protected, and Bouncy Castle writes any attribute that it is given. */
Blob *cms_encrypted_content_open(const CmsObject *object, const CmsCipherJob *job, const Secret *key,
                                 GError **error)
{
    if (!object->content)
        return fail_null(error, ERROR_MALFORMED, "the encrypted content is not in the message");
    if (object->type == CMS_AUTH_ENVELOPED)
        return open_authenticated(object, job, key, error);
    if (job->cipher->tag_attribute)
        return open_with_tag_attribute(object, job, key, error);
    return open_with_trailing_tag(object, job, key, error);
}
