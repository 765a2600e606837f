#include "cms/sign.h"

#include "cms/certificates.h"
#include "cms/digest.h"
#include "cms/oids.h"
#include "cms/signature.h"
#include "cms/signer_info.h"

CmsObject *cms_sign_begin(void)
{
    return cms_object_new(CMS_SIGNED, &limits_default);
}

/* RFC 8551 2.5.2, 2.5.3 */
static void write_reply_attributes(AsnWriter *out, const CmsProfile *profile, X509 *encryption_cert)
{
    cms_attribute_open(out, CMS_OID_CAPABILITIES);
    asn_open(out, ASN_SEQUENCE);
    for (const char *const *oid = profile->capabilities; *oid; oid++)
        cms_algorithm_write(out, *oid, false);
    asn_close(out);
    cms_attribute_close(out);
    if (encryption_cert) {
        cms_attribute_open(out, CMS_OID_KEY_PREFERENCE);
        cms_cert_id_write_issuer(out, ASN_FIELD(0), encryption_cert);
        cms_attribute_close(out);
    }
}

static bool write_attributes(AsnWriter *out, const CmsObject *object, const Blob *content,
                             const CmsSigner *signer, const CmsDigest *digest, GError **error)
{
    CmsDigested digested = cms_digested(content, object->arena);
    AsnBytes value;

    if (!cms_digested_get(&digested, digest, &value, error))
        return false;
    asn_open(out, ASN_FIELD(0));
    cms_attribute_write_type(out, object->content_type);
    cms_attribute_write_octets(out, CMS_OID_MESSAGE_DIGEST, value);
    cms_attribute_open(out, CMS_OID_SIGNING_TIME);
    asn_write_time(out, time(NULL));
    cms_attribute_close(out);
    write_reply_attributes(out, signer->options.profile, signer->encryption_cert);
    asn_close_sorted(out);
    return true;
}

static bool write_signer_info(AsnWriter *out, const CmsObject *object, const Blob *content,
                              const CmsSigner *signer, GError **error)
{
    g_autoptr(AsnWriter) attributes = asn_writer_new();
    bool by_key = signer->options.variants & CMS_VARIANT_KEY_ID;
    /* 5.3: a content type other than data needs the attributes. */
    bool bare =
        signer->options.variants & CMS_VARIANT_NO_ATTRIBUTES && cms_type_of(object->content_type) == CMS_DATA;
    CmsSignatureJob job;
    AsnBytes value;

    if (!cms_signature_choose(&job, signer->key, &signer->options, object->arena, error)
        || (!bare && !write_attributes(attributes, object, content, signer, job.digest, error)))
        return false;

    g_autoptr(Blob) covered = bare ? NULL : cms_attributes_covered(asn_writer_bytes(attributes));
    job.message = bare ? content : covered;
    if (!cms_signature_make(&job, object->arena, &value, error))
        return false;
    asn_open(out, ASN_SEQUENCE);
    asn_write_uint(out, by_key ? 3 : 1);
    cms_cert_id_write(out, signer->cert, by_key);
    cms_algorithm_write(out, job.digest->oid, job.digest->null_parameters);
    asn_write_raw(out, asn_writer_bytes(attributes));
    asn_write_raw(out, job.algorithm.der);
    asn_write_octets(out, value);
    asn_close(out);
    return true;
}

static void add_certificates(CmsObject *object, const CmsSigner *signer)
{
    cms_certificates_add(object, signer->cert);
    if (signer->encryption_cert)
        cms_certificates_add(object, signer->encryption_cert);
    for (unsigned i = 0; signer->others && i < signer->others->len; i++)
        cms_certificates_add(object, signer->others->pdata[i]);
}

bool cms_sign_add(CmsObject *object, const Blob *content, const CmsSigner *signer, GError **error)
{
    g_autoptr(AsnWriter) written = asn_writer_new();
    CmsSigner settled = *signer;
    CmsSignerInfo info;

    settled.options.profile = cms_profile_for_key(signer->options.profile, signer->key, error);
    if (!settled.options.profile)
        return false;
    if (!object->type_oid) {
        object->type_oid = cms_type_oid(CMS_SIGNED, settled.options.profile);
        object->content_type = cms_type_oid(CMS_DATA, settled.options.profile);
    }
    if (!write_signer_info(written, object, content, &settled, error))
        return false;

    AsnReader in = asn_reader(asn_arena_copy(object->arena, asn_writer_bytes(written)), object->arena);
    if (!cms_signer_info_read(&in, &info, error))
        return false;
    g_array_append_val(object->signers, info);
    add_certificates(object, signer);
    return true;
}
