#include "cms/cades/stamp_token.h"

#include "cms/cades/oids.h"
#include "cms/cades/signing_cert.h"
#include "cms/read.h"

#define INFO_MAX 65536

static bool read_info(AsnReader in, CmsStampToken *token, GError **error)
{
    AsnReader fields;
    unsigned version;
    const char *policy;

    if (!asn_enter(&in, ASN_SEQUENCE, &fields, error) || !asn_end(&in, error)
        || !asn_read_uint(&fields, &version, error))
        return false;
    if (version != 1)
        return fail(error, ERROR_UNSUPPORTED, "unsupported TSTInfo version %u", version);
    return asn_read_oid(&fields, &policy, error) && cms_hash_read(&fields, &token->imprint, error)
        && asn_read_element(&fields, ASN_INTEGER, NULL, error) && asn_read_time(&fields, &token->time, error)
        && (token->time > 0 || asn_expected(&fields, "a time after 1970", error))
        && asn_skip_optional(&fields, ASN_SEQUENCE, error) && asn_skip_optional(&fields, ASN_BOOLEAN, error)
        && (asn_peek(&fields) != ASN_INTEGER || asn_read_element(&fields, ASN_INTEGER, &token->nonce, error));
}

bool cms_stamp_token_read(AsnReader *in, const Limits *limits, CmsStampToken *token, GError **error)
{
    AsnBytes der;

    if (!asn_read_element(in, ASN_SEQUENCE, &der, error))
        return false;

    g_autoptr(Blob) blob = blob_new_copy(der.data, der.size);
    CmsObject *object = cms_object_read(blob, limits, error);
    if (!object)
        return false;
    *token = (CmsStampToken){asn_arena_keep(in->arena, object, (GDestroyNotify)cms_object_free)};
    if (object->type != CMS_SIGNED || !g_str_equal(object->content_type, CMS_OID_STAMP_INFO)
        || !object->content || blob_size(object->content) > INFO_MAX || object->signers->len != 1)
        return fail(error, ERROR_MALFORMED, "it is not a TSTInfo with one signature");

    GBytes *info = blob_load(object->content, error);
    return info && read_info(asn_reader(asn_arena_keep_bytes(in->arena, info), in->arena), token, error);
}

static bool check_authority(const CmsStampToken *token, const CmsSignerResult *signature,
                            const CmsVerifyOptions *options, GPtrArray *certs, GError **error)
{
    PkiCheck check = {PKI_USE_STAMP, options->at, certs, options->allow_weak, options->address};

    if (token->imprint.digest->weak && !options->allow_weak)
        return fail(error, ERROR_WEAK, "its imprint uses %s, which is too weak", token->imprint.digest->name);
    if (token->time > options->at + PKI_CLOCK_SKEW)
        return fail(error, ERROR_UNTRUSTED, "it is dated in the future");
    if (!cms_signing_cert_is_present(&signature->info->signed_attributes))
        return fail(error, ERROR_UNTRUSTED, "it has no signing-certificate attribute");
    g_ptr_array_extend(certs, token->object->certs, NULL, NULL);
    if (pki_trust_check(options->trust, signature->cert, &check, error)
        && pki_cert_check_dates(signature->cert, token->time, error))
        return true;
    g_prefix_error(error, "the authority's certificate ");
    return false;
}

bool cms_stamp_token_verify(const CmsStampToken *token, const CmsVerifyOptions *options, GError **error)
{
    g_autoptr(GPtrArray) certs = g_ptr_array_new();
    CmsVerifyOptions alone = {.certs = certs, .allow_weak = options->allow_weak, .is_token = true};

    if (options->certs)
        g_ptr_array_extend(certs, (GPtrArray *)options->certs, NULL, NULL);
    if (options->trust)
        g_ptr_array_extend(certs, (GPtrArray *)pki_trust_services(options->trust), NULL, NULL);

    g_autoptr(GPtrArray) results = cms_verify(token->object, token->object->content, &alone, error);
    if (!results)
        return false;

    CmsSignerResult *signature = results->pdata[0];
    if (signature->error)
        return fail_with(error, &signature->error);
    return !options->trust || check_authority(token, signature, options, certs, error);
}
