#include "cms/sign.h"

#include "base/budget.h"
#include "cms/algorithm/digest.h"
#include "cms/algorithm/signature.h"
#include "cms/cades/oids.h"
#include "cms/cades/policy.h"
#include "cms/cades/raise.h"
#include "cms/cades/signing_cert.h"
#include "cms/cades/tsa_client.h"
#include "cms/syntax/certificates.h"
#include "cms/syntax/oids.h"
#include "cms/syntax/signer_info.h"
#include "pki/cert/key.h"

#define LEVELS 4 /* ASN.1 levels down to a SignerInfo, and again from there to its countersignatures */

CmsObject *cms_sign_begin(void)
{
    return cms_object_new(CMS_SIGNED, budget_limits());
}

CmsObject *cms_sign_certs_only(const GPtrArray *certs, const CmsProfile *profile)
{
    CmsObject *object = cms_sign_begin();

    object->type_oid = cms_type_oid(CMS_SIGNED, profile);
    object->content_type = cms_type_oid(CMS_DATA, profile);
    for (unsigned i = 0; i < certs->len; i++)
        cms_certificates_add(object, certs->pdata[i]);
    return object;
}

/* RFC 8551 2.5.2, 2.5.3 */
static void write_smime_attributes(AsnWriter *out, const CmsProfile *profile, X509 *encryption_cert)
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

/* What is signed. */
typedef struct {
    const Blob *bytes;
    const char *type; /* NULL if the content is a signature to be countersigned */
} Subject;

/* UAPKI counts a signature as T or above only if its content has a time-stamp too. */
static bool write_cades_attributes(AsnWriter *out, CmsDigested *content, const CmsSigner *signer,
                                   const CmsDigest *digest, GError **error)
{
    const CmsCadesOptions *cades = &signer->cades;
    int64_t stamped_at;

    return (cades->level < CMS_CADES_BES
            || cms_signing_cert_write(out, signer->cert, digest, content->arena, error))
        && (!cades->policy.oid || cms_policy_write(out, &cades->policy, digest, content->arena, error))
        && (cades->level < CMS_CADES_T
            || cms_tsa_stamp(out, CMS_OID_CONTENT_STAMP, content, digest, cades, signer->others, &stamped_at,
                             error));
}

static bool write_attributes(AsnWriter *out, Subject subject, const CmsSigner *signer,
                             const CmsDigest *digest, AsnArena *arena, GError **error)
{
    CmsDigested digested = cms_digested(subject.bytes, arena);
    AsnBytes value;

    if (!cms_digested_get(&digested, digest, &value, error))
        return false;
    asn_open(out, ASN_FIELD(0));
    cms_attribute_write_octets(out, CMS_OID_MESSAGE_DIGEST, value);
    cms_attribute_write_signing_time(out);
    if (subject.type) {
        cms_attribute_write_type(out, subject.type);
        write_smime_attributes(out, signer->options.profile, signer->encryption_cert);
    }
    if (!write_cades_attributes(out, &digested, signer, digest, error))
        return false;
    asn_close_sorted(out);
    return true;
}

/* The public key that decides a signature's parameters. Verifiers hold an RSA-PSS signature to the binding in
 * the certificate, and the private key may have a binding of its own. The signature must obey both. */
static EVP_PKEY *deciding_key(X509 *cert, const PkiPrivateKey *key, GError **error)
{
    EVP_PKEY *certified = X509_get0_pubkey(cert), *own = pki_private_key_public(key);
    PkiPssBinding of_cert, of_key;

    if (!pki_key_pss_binding(certified, &of_cert))
        return own;
    if (!pki_key_pss_binding(own, &of_key))
        return certified;
    if (of_cert.digest != of_key.digest || of_cert.mask_digest != of_key.mask_digest)
        return fail_null(error, ERROR_UNSUPPORTED,
                         "the RSA-PSS key and its certificate are bound to different digests");
    return of_key.min_salt_size > of_cert.min_salt_size ? own : certified;
}

bool cms_sign_check_key(X509 *cert, const PkiPrivateKey *key, GError **error)
{
    EVP_PKEY *deciding = deciding_key(cert, key, error);

    if (deciding && !pki_key_pss_binding(deciding, NULL))
        return true;

    g_autoptr(AsnArena) arena = asn_arena_new(budget_limits()->asn1_depth);
    CmsSignatureJob job;
    if (deciding
        && cms_signature_choose(&job, deciding, &(CmsOptions){cms_profile_of_key(deciding)}, arena, error))
        return true;
    g_prefix_error(error, "cannot sign: ");
    return false;
}

static bool write_signer_info(AsnWriter *out, Subject subject, const CmsSigner *signer, AsnArena *arena,
                              GError **error)
{
    g_autoptr(AsnWriter) attributes = asn_writer_new();
    bool by_key = signer->options.variants & CMS_VARIANT_KEY_ID;
    bool no_attributes =
        signer->cades.level == CMS_CADES_NONE && cms_options_omit_attributes(&signer->options, subject.type);
    EVP_PKEY *key = deciding_key(signer->cert, signer->key, error);
    CmsSignatureJob job;
    AsnBytes value;

    if (!key || !cms_signature_choose(&job, key, &signer->options, arena, error)
        || (!no_attributes && !write_attributes(attributes, subject, signer, job.digest, arena, error)))
        return false;

    g_autoptr(Blob) covered = no_attributes ? NULL : cms_attributes_covered(asn_writer_bytes(attributes));
    job.message = no_attributes ? subject.bytes : covered;
    if (!cms_signature_make(&job, signer->key, arena, &value, error))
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

/* 5.1 lists the digests of the signers only: countersigners do not hash the content. */
static void list_digest(CmsObject *object, const CmsAlgorithm *digest)
{
    for (unsigned i = 0; i < object->digests->len; i++)
        if (g_str_equal(g_array_index(object->digests, CmsAlgorithm, i).oid, digest->oid))
            return;
    g_array_append_vals(object->digests, digest, 1);
}

static bool append_signature(CmsObject *object, GArray *signers, unsigned depth, Subject subject,
                             const CmsSigner *signer, GError **error)
{
    g_autoptr(AsnWriter) written = asn_writer_new();

    if (!write_signer_info(written, subject, signer, object->arena, error))
        return false;

    AsnReader in = asn_writer_reread(written, object->arena);
    in.depth = depth; /* so that we write nothing too deep to be read */
    add_certificates(object, signer);
    if (!cms_signer_info_read(&in, object, signers, error))
        return false;

    CmsSignerResult made = {&g_array_index(signers, CmsSignerInfo, signers->len - 1), signer->cert};
    return signer->cades.level < CMS_CADES_T || cms_cades_raise(object, &made, &signer->cades, error);
}

static bool complete_options(CmsSigner *signer, GError **error)
{
    signer->options.profile =
        cms_profile_for_key(signer->options.profile, pki_private_key_public(signer->key), error);
    if (!signer->options.profile)
        return false;
    if (signer->cades.level != CMS_CADES_NONE && signer->options.variants & CMS_VARIANT_NO_ATTRIBUTES)
        return fail(error, ERROR_USAGE,
                    "%s needs signed attributes, which the variant no-attributes leaves out",
                    cms_cades_level_title(signer->cades.level));
    signer->cades.level = MAX(signer->cades.level, signer->options.profile->least_cades);
    signer->cades.grace = 0; /* signing cannot wait for a grace period */
    return cms_cades_check_options(&signer->cades, error);
}

bool cms_sign_add(CmsObject *object, const Blob *content, const CmsSigner *signer, GError **error)
{
    CmsSigner effective = *signer;

    if (!complete_options(&effective, error))
        return false;
    if (!object->type_oid) {
        object->type_oid = cms_type_oid(CMS_SIGNED, effective.options.profile);
        object->content_type =
            asn_arena_keep(object->arena, g_strdup(cms_options_content_type(&effective.options)), g_free);
    }
    if (!append_signature(object, object->signers, LEVELS, (Subject){content, object->content_type},
                          &effective, error))
        return false;
    list_digest(object, &g_array_index(object->signers, CmsSignerInfo, object->signers->len - 1).digest);
    return true;
}

bool cms_sign_counter(CmsObject *object, const CmsSignerInfo *target, const CmsSigner *signer, GError **error)
{
    g_autoptr(Blob) signature = blob_new_copy(target->signature.data, target->signature.size);
    CmsSigner effective = *signer;

    effective.encryption_cert = NULL;
    return complete_options(&effective, error)
        && append_signature(object, target->countersignatures, target->depth + LEVELS, (Subject){signature},
                            &effective, error);
}
