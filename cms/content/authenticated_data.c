#include "cms/content/authenticated_data.h"

#include "cms/algorithm/digest.h"
#include "cms/algorithm/key_operations.h"
#include "cms/algorithm/mac.h"
#include "cms/content/encapsulated.h"
#include "cms/recipient/recipient_read.h"
#include "cms/syntax/oids.h"

static bool read_digest(AsnStream *in, CmsObject *object, GError **error)
{
    AsnReader element;
    CmsAlgorithm digest;

    if (asn_stream_peek(in) != ASN_FIELD(1))
        return true;
    if (!asn_stream_load(in, ASN_FIELD(1), &element, error)
        || !cms_algorithm_read_tagged(&element, ASN_FIELD(1), &digest, error))
        return false;
    g_array_append_val(object->digests, digest);
    return true;
}

bool cms_authenticated_data_read(AsnStream *in, CmsObject *object, GError **error)
{
    return cms_recipients_read(in, object, error) && cms_algorithm_load(in, &object->mac_algorithm, error)
        && read_digest(in, object, error) && cms_encapsulated_read(in, object, error)
        && cms_attributes_load(in, ASN_FIELD(2), &object->authenticated, error)
        && asn_stream_read_octets(in, &object->mac, error)
        && cms_attributes_load(in, ASN_FIELD(3), &object->unprotected, error);
}

static bool write_attributes(AsnWriter *out, const Blob *content, const char *content_type,
                             const CmsDigest *digest, GError **error)
{
    g_autoptr(AsnArena) arena = asn_arena_new(1);
    CmsDigested digested = cms_digested(content, arena);
    AsnBytes value;

    if (!cms_digested_get(&digested, digest, &value, error))
        return false;
    asn_open(out, ASN_FIELD(2));
    cms_attribute_write_type(out, content_type);
    cms_attribute_write_octets(out, CMS_OID_MESSAGE_DIGEST, value);
    asn_close_sorted(out);
    return true;
}

Blob *cms_authenticated_data_write(Blob *content, const CmsRecipientList *recipients,
                                   const CmsOptions *options, GError **error)
{
    g_autoptr(AsnWriter) out = asn_writer_new();
    g_autoptr(AsnWriter) attributes = asn_writer_new();
    g_auto(Secret) key = {0};
    CmsOptions effective = *options;
    const CmsMac *mac = cms_recipient_list_choose_profile(recipients, &effective, error)
        ? cms_profile_mac(effective.profile, effective.mac, error)
        : NULL;
    const CmsDigest *digest = mac ? cms_profile_digest(effective.profile, effective.digest, error) : NULL;
    unsigned enveloped_version;
    Secret value;

    if (!digest || !secret_generate(&key, mac->key_size, error))
        return NULL;

    const char *content_type = cms_options_content_type(&effective);
    bool no_attributes = cms_options_omit_attributes(&effective, content_type);
    /* 9.1: the version is 0, as we send no certificates or CRLs of other formats. */
    cms_object_open(out, cms_type_oid(CMS_AUTHENTICATED, effective.profile), 0);
    if (!cms_recipient_list_write(out, recipients, &effective, effective.profile->ciphers, &key,
                                  &enveloped_version, error)
        || (!no_attributes && !write_attributes(attributes, content, content_type, digest, error)))
        return NULL;

    g_autoptr(Blob) covered =
        no_attributes ? blob_ref(content) : cms_attributes_covered(asn_writer_bytes(attributes));
    if (!cms_mac_compute(mac, &key, covered, &value, error))
        return NULL;
    cms_algorithm_write(out, mac->oid, mac->null_parameters);
    if (!no_attributes)
        cms_algorithm_write_tagged(out, ASN_FIELD(1), digest->oid, digest->null_parameters);
    cms_encapsulated_write(out, content_type, content);
    asn_write_raw(out, asn_writer_bytes(attributes));
    asn_write_octets(out, cms_secret_bytes(&value));
    return cms_object_close(out, error);
}

/* 9.1: the digest algorithm and the attributes come together. */
static bool check_attributes(const CmsObject *object, GError **error)
{
    const CmsAttributes *attributes = &object->authenticated;
    CmsDigested content = cms_digested(object->content, object->arena);

    if ((object->digests->len > 0) != (attributes->items != NULL))
        return fail(error, ERROR_MALFORMED,
                    "AuthenticatedData needs a digest algorithm and attributes together, or neither");

    const CmsDigest *digest =
        attributes->items ? cms_digest_find(&g_array_index(object->digests, CmsAlgorithm, 0), error) : NULL;
    return (digest || !attributes->items)
        && cms_attributes_check_unsigned_rules(attributes, &object->unprotected, error)
        && cms_attributes_check_content(&content, digest, NULL, attributes, object->content_type, error);
}

Blob *cms_authenticated_data_open(const CmsObject *object, const CmsMac *mac, const Secret *key,
                                  GError **error)
{
    g_auto(Secret) value = {0};

    if (!object->content)
        return fail_null(error, ERROR_MALFORMED, "the authenticated content is not in the message");
    if (!check_attributes(object, error))
        return NULL;

    g_autoptr(Blob) covered = object->authenticated.items ? cms_attributes_covered(object->authenticated.der)
                                                          : blob_ref(object->content);
    if (!cms_mac_compute(mac, key, covered, &value, error))
        return NULL;
    if (value.size != object->mac.size || CRYPTO_memcmp(value.data, object->mac.data, value.size) != 0)
        return fail_null(error, ERROR_INVALID,
                         "the MAC does not match: the key is wrong or the message is damaged");
    return blob_ref(object->content);
}
