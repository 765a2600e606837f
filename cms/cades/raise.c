#include "cms/cades/raise.h"

#include "base/http_client.h"
#include "cms/cades/oids.h"
#include "cms/cades/references.h"
#include "cms/cades/signing_cert.h"
#include "cms/cades/tsa_client.h"
#include "cms/syntax/certificates.h"

/* Half of the limit on the structure of an object that we read. */
#define ADDED_MAX (8 << 20)

static bool check_policy(const CmsCadesOptions *options, GError **error)
{
    const CmsCadesPolicy *policy = &options->policy;
    ASN1_OBJECT *oid = policy->oid ? OBJ_txt2obj(policy->oid, true) : NULL;
    bool is_oid =
        oid && g_regex_match_simple("^[0-2](\\.(0|[1-9][0-9]*))+$", policy->oid, G_REGEX_DOLLAR_ENDONLY, 0);

    ASN1_OBJECT_free(oid);
    ERR_clear_error();
    if (!policy->oid)
        return (options->level != CMS_CADES_EPES && !policy->uri && !policy->document)
            || fail(error, ERROR_USAGE, "the signature policy's OID is missing");
    if (!is_oid)
        return fail(error, ERROR_USAGE, "the signature policy \"%s\" is not an OID like 1.2.3.4",
                    policy->oid);
    if (options->level < CMS_CADES_EPES)
        return fail(error, ERROR_USAGE, "a signature policy needs the CAdES level epes or above");
    return !policy->uri || g_str_is_ascii(policy->uri)
        || fail(error, ERROR_USAGE, "the signature policy's URI must be ASCII");
}

bool cms_cades_check_options(const CmsCadesOptions *options, GError **error)
{
    const char *title = cms_cades_level_title(options->level);

    if (!check_policy(options, error) || (options->authority_digest && !cms_tsa_digest(options, NULL, error)))
        return false;
    if (options->authority && !http_is_url(options->authority))
        return fail(error, ERROR_USAGE, "the time-stamp authority must be an http:// or https:// URL");
    if (options->level < CMS_CADES_T)
        return true;
    if (!options->authority)
        return fail(error, ERROR_USAGE, "%s needs a time-stamp authority", title);
    return options->trust
        || fail(error, ERROR_USAGE, "%s needs trusted roots, to check the time-stamp", title);
}

static bool write_validation_data(AsnWriter *out, CmsObject *object, const CmsSignerResult *signature,
                                  const CmsDigest *digest, int64_t proven_at, const CmsCadesOptions *options,
                                  GError **error)
{
    CmsValues values;

    if (!cms_values_read(object, signature->info, &values, error))
        return false;

    g_autoptr(PkiValidationData) validation_data = cms_values_validation_data(object, &values);
    g_autoptr(GPtrArray) chain = pki_certs_new();
    PkiCheck check = {PKI_USE_SIGN, proven_at, values.certs, .allow_weak = true, options->address, chain};
    PkiPast past = {
        {proven_at, options->grace, pki_trust_services(options->trust)}, validation_data, .fresh = true};

    pki_certs_add_all(values.certs, object->certs);

    bool trusted = pki_trust_check(options->trust, signature->cert, &check, error);
    g_autofree PkiProof *proofs = g_new0(PkiProof, chain->len);
    if (!trusted || !pki_trust_check_past(options->trust, chain, &past, proofs, error)) {
        g_prefix_error(error, "cannot make %s: the certificate ", cms_cades_level_title(options->level));
        return false;
    }
    if (!cms_references_write(out, chain, proofs, digest, object->arena, error))
        return false;
    if (options->level == CMS_CADES_X_LONG || values.present) {
        g_autoptr(GArray) all = g_array_new(false, false, sizeof(PkiProof));
        PkiPast of_authority = {{proven_at, .responders = past.moment.responders}, validation_data};

        g_array_append_vals(all, proofs, chain->len - 1);
        /* UAPKI and jkurwa look for the authority's status here, and not inside its token (4.12). */
        cms_tsa_add_answers(all, object, signature->info, values.certs, &of_authority, options);
        cms_values_write(out, chain, all);
    }
    return asn_writer_bytes(out).size <= ADDED_MAX
        || fail(error, ERROR_LIMIT,
                "the CRLs are larger than %d MiB, too large to embed; the CA must offer OCSP",
                ADDED_MAX >> 20);
}

static bool write_stamp(AsnWriter *out, CmsObject *object, const CmsSignerResult *signature,
                        const CmsDigest *digest, int64_t *proven_at, const CmsCadesOptions *options,
                        GError **error)
{
    CmsDigested value = cms_hash_subject(signature->info->signature, object->arena);

    if (!cms_tsa_stamp(out, CMS_OID_SIGNATURE_STAMP, &value, digest, options, object->certs, proven_at,
                       error))
        return false;
    if (pki_cert_check_dates(signature->cert, *proven_at, error))
        return true;
    g_prefix_error(error, "by the authority's clock, the certificate ");
    return false;
}

/* 4.2.5: in X Long, the CRLs are in the revocation values instead. */
static void drop_crls(CmsObject *object)
{
    for (unsigned i = 0; i < object->signers->len; i++)
        if (!cms_attributes_have(&g_array_index(object->signers, CmsSignerInfo, i).unsigned_attributes,
                                 CMS_OID_STATUS_VALUES))
            return;
    g_array_set_size(object->revocation_infos, 0);
}

static bool amend(CmsObject *object, CmsSignerInfo *info, AsnWriter *written, GError **error)
{
    g_autoptr(AsnWriter) set = asn_writer_new();

    asn_open(set, ASN_FIELD(1));
    asn_write_raw(set, asn_writer_bytes(written));
    asn_close(set);

    AsnReader in = asn_writer_reread(set, object->arena);
    CmsAttributes attributes;
    if (!cms_attributes_read(&in, ASN_FIELD(1), &attributes, error))
        return false;
    for (unsigned i = 0; i < attributes.items->len; i++) {
        const CmsAttribute *attribute = &g_array_index(attributes.items, CmsAttribute, i);

        cms_signer_info_amend(info, attribute, g_str_equal(attribute->oid, CMS_OID_SIGNATURE_STAMP));
    }
    return true;
}

bool cms_cades_raise(CmsObject *object, const CmsSignerResult *signature, const CmsCadesOptions *options,
                     GError **error)
{
    /* The cast is safe: the SignerInfo belongs to `object`, which we may change. */
    CmsSignerInfo *info = (CmsSignerInfo *)signature->info;
    const CmsDigest *digest = cms_digest_find(&info->digest, error);
    g_autoptr(AsnWriter) stamp = asn_writer_new();
    int64_t proven_at = signature->cades.proven_at;

    if (!digest)
        return false;
    if (options->level < CMS_CADES_T || !options->trust)
        return fail(error, ERROR_USAGE,
                    "a signature can be raised only to t, c or x-long, and only with a trusted chain");
    if (!cms_signing_cert_is_present(&info->signed_attributes))
        return fail(error, ERROR_INVALID,
                    "the signature is plain CMS: only its signer can make it CAdES-BES, by signing again");
    if (!proven_at
        && !(write_stamp(stamp, object, signature, digest, &proven_at, options, error)
             && amend(object, info, stamp, error)))
        return false;
    if (options->level >= CMS_CADES_C) {
        g_autoptr(AsnWriter) data = asn_writer_new();

        if (!write_validation_data(data, object, signature, digest, proven_at, options, error)
            || !amend(object, info, data, error))
            return false;
        cms_certificates_add(object, signature->cert); /* 4.2.4 */
    }
    drop_crls(object);
    return true;
}
