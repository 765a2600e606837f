#include "cli/describe/signers.h"

#include "cli/describe/attributes.h"
#include "cli/options/trust.h"
#include "cms/cades/describe.h"
#include "cms/profile/profile.h"
#include "cms/smime_attributes.h"
#include "cms/syntax/oids.h"

typedef struct {
    const CmsObject *object;
    const GPtrArray *certs;
} Context;

static X509 *find_cert(const Context *context, const CmsCertId *id)
{
    X509 *cert = cms_cert_id_find(id, context->object->certs);

    return cert ? cert : cms_cert_id_find(id, context->certs);
}

static void describe_algorithm(CliReport *signer, const CmsObject *object, const CmsAlgorithm *algorithm)
{
    CMS_EACH_ROW (profile, scheme, signatures) {
        if (g_str_equal(scheme->oid, algorithm->oid)) {
            cli_report_text(signer, "profile", cms_type_dialect(object->type_oid, *profile)->name);
            cli_report_oid(signer, "signature", scheme->name, algorithm->oid);
            return;
        }
    }
    cli_report_text(signer, "profile", NULL);
    cli_report_oid(signer, "signature", NULL, algorithm->oid);
}

static void describe_check(CliReport *signer, const CmsSignerResult *result)
{
    const GError *error = result ? result->error : NULL;
    const char *word = "matches";

    if (!result || error_is(error, ERROR_NO_KEY) || error_is(error, ERROR_UNSUPPORTED)
        || error_is(error, ERROR_LIMIT))
        word = "not checked";
    else if (error)
        word = error_is(error, ERROR_WEAK) ? "weak" : "fails";
    cli_report_text(signer, "signature_check", word);
    if (!result)
        cli_report_text(signer, "reason", "the content is not at hand");
    else
        cli_report_text(signer, "reason", error ? error->message : result->remark);
}

static void describe_stated(CliReport *signer, const CmsSignerInfo *info)
{
    const CmsAttributes *attributes = &info->signed_attributes;
    CliReport *capabilities = cli_report_list(signer, "capabilities", "can read");
    AsnReader value, list;
    CmsAlgorithm capability;
    int64_t time;

    if (cms_attributes_single(attributes, CMS_OID_CAPABILITIES, "", &value, NULL) && asn_more(&value)
        && asn_enter(&value, ASN_SEQUENCE, &list, NULL))
        for (unsigned i = 0; i < 100 && cms_algorithm_read(&list, &capability, NULL); i++)
            cli_report_oid(capabilities, NULL, cms_profile_algorithm_name(capability.oid), capability.oid);
    if (cms_smime_signing_time(info, &time))
        cli_report_time(signer, "signing_time", time);
    else
        cli_report_text(signer, "signing_time", NULL);
}

static void describe_stamp(CliReport *cades, const char *key, int64_t time)
{
    if (time)
        cli_report_time(cades, key, time);
    else
        cli_report_text(cades, key, NULL);
}

/* Without a chain a signature can be found invalid, but never valid. */
static void describe_cades(CliReport *signer, const CmsObject *object, const CmsSignerInfo *info,
                           const CmsSignerResult *alone, const CmsSignerResult *chained)
{
    const CmsSignerResult *result = chained ? chained : alone;
    CmsCadesReport report = result ? result->cades : cms_cades_describe(object, info);
    CliReport *cades = cli_report_object(signer, "cades");
    bool checked = chained || report.outcome == CMS_INVALID;

    cli_report_text(cades, "level", cms_cades_level_words[report.level]);
    cli_report_text(cades, "policy", report.policy);
    cli_report_text(cades, "policy_uri", report.policy_uri);
    cli_report_text(cades, "policy_notice", report.policy_notice);
    describe_stamp(cades, "content_time_stamp", report.content_stamped_at);
    describe_stamp(cades, "time_stamp", report.stamped_at);
    describe_stamp(cades, "proven_time", report.proven_at);
    cli_report_text(cades, "outcome", checked ? cli_trust_outcome(report.outcome) : "not checked");
    cli_report_text(cades, "reason", checked && result && result->error ? result->error->message : NULL);
}

/* `results`, found without a chain, and `chained` are each NULL, or have one for each of `infos`. */
static void describe_all(CliReport *list, const Context *context, const GArray *infos,
                         const GPtrArray *results, const GPtrArray *chained, const char *prefix)
{
    for (unsigned i = 0; i < infos->len; i++) {
        const CmsSignerInfo *info = &g_array_index(infos, CmsSignerInfo, i);
        const CmsSignerResult *result = results ? results->pdata[i] : NULL;
        const CmsSignerResult *checked = chained ? chained->pdata[i] : NULL;
        g_autofree char *number = g_strdup_printf("%s%s%u", prefix, *prefix ? "." : "", i + 1);
        CliReport *signer = cli_report_object(list, NULL);
        X509 *cert = result && result->cert ? result->cert : find_cert(context, &info->id);

        cli_report_text(signer, "number", number);
        cli_report_take(signer, "certificate", cert ? pki_cert_label(cert) : NULL);
        describe_check(signer, result);
        cli_report_number(signer, "version", info->version);
        if (info->unreadable)
            continue;
        cli_report_take(signer, "named_by", cms_cert_id_text(&info->id));
        describe_algorithm(signer, context->object, &info->algorithm);
        cli_describe_digest(signer, &info->digest);
        cli_describe_attributes(signer, "signed_attributes", "signed attribute", &info->signed_attributes);
        cli_describe_attributes(signer, "unsigned_attributes", "unsigned attribute",
                                &info->unsigned_attributes);
        describe_stated(signer, info);
        describe_cades(signer, context->object, info, result, checked);
        describe_all(cli_report_list(signer, "countersignatures", "countersignature"), context,
                     info->countersignatures, result ? result->countersignatures : NULL,
                     checked ? checked->countersignatures : NULL, number);
    }
}

void cli_describe_signers(CliReport *layer, const CmsObject *object, const Blob *content,
                          const CmsVerifyOptions *check)
{
    CmsVerifyOptions alone = {.certs = check->certs, .at = check->at, .countersignatures = true};
    g_autoptr(GPtrArray) results =
        content && object->signers->len > 0 ? cms_verify(object, content, &alone, NULL) : NULL;
    g_autoptr(GPtrArray) chained = results && check->trust ? cms_verify(object, content, check, NULL) : NULL;

    if (object->signers->len > 0)
        cli_report_text(layer, "trust",
                        chained ? "checked; see each signer's outcome"
                                : "not checked; \"sealgate verify --ca\" does that");
    describe_all(cli_report_list(layer, "signers", "signer"), &(Context){object, check->certs},
                 object->signers, results, chained, "");
}
