#include "cms/cades/validate.h"

#include "base/text.h"
#include "cms/cades/policy.h"
#include "cms/cades/references.h"
#include "cms/cades/signing_cert.h"
#include "cms/cades/stamps.h"

typedef struct {
    const CmsObject *object;
    CmsVerifyOptions options; /* with the certificate values among its certs */
    X509 *cert;
    CmsValues values;
    CmsCadesReport *report;
    bool failed_today; /* the chain is not valid today, and no earlier time is proven */
} Validation;

/* If `chain` is NULL, the revocation status is checked too. */
static bool check_chain(const Validation *self, int64_t at, GPtrArray *chain, GError **error)
{
    const CmsVerifyOptions *options = &self->options;
    bool incomplete = false;
    PkiCheck check = {PKI_USE_SIGN,     at,    options->certs, options->allow_weak,
                      options->address, chain, &incomplete};

    if (pki_trust_check(options->trust, self->cert, &check, error))
        return true;
    /* 2.3.1: without a proof of time, nobody can tell whether the signature was made before the certificate
     * expired. */
    if (incomplete || (!self->report->proven_at && pki_cert_not_after(self->cert) < at))
        self->report->outcome = CMS_UNDECIDED;
    return false;
}

static bool has_expired(const GPtrArray *chain, int64_t at)
{
    for (unsigned i = 0; i < chain->len; i++)
        if (pki_cert_not_after(chain->pdata[i]) < at)
            return true;
    return false;
}

static bool check_status(const Validation *self, const GPtrArray *chain, GError **error)
{
    const CmsVerifyOptions *options = &self->options;
    g_autoptr(PkiValidationData) validation_data = cms_values_validation_data(self->object, &self->values);
    g_autoptr(GPtrArray) responders =
        g_ptr_array_copy((GPtrArray *)pki_trust_services(options->trust), NULL, NULL);
    PkiPast past = {{self->report->proven_at, options->cades.grace, responders}, validation_data};
    g_autoptr(GError) cause = NULL;

    g_ptr_array_extend(responders, (GPtrArray *)options->certs, NULL, NULL);
    if (pki_trust_check_past(options->trust, chain, &past, NULL, &cause))
        return true;
    if (!error_is(cause, ERROR_NO_STATUS) || options->cades.grace > 0)
        return fail_with(error, &cause);
    /* A certificate that has not expired only has to pass the check for signatures without a time-stamp. */
    if (!has_expired(chain, options->at))
        return check_chain(self, options->at, NULL, error);
    /* An expired certificate never gets a status again. So a missing status is not temporary here, and the
     * tolerance for temporary failures does not apply. */
    return (self->report->level < CMS_CADES_C && !pki_trust_checks_status(options->trust))
        || fail_with(error, &cause);
}

static bool check_references(const Validation *self, const CmsSignerInfo *info, const GPtrArray *chain,
                             GError **error)
{
    g_autoptr(GPtrArray) available = g_ptr_array_new();
    CmsCadesReport *report = self->report;
    CmsCadesLevel level;

    g_ptr_array_extend(available, (GPtrArray *)self->options.certs, NULL, NULL);
    g_ptr_array_extend(available, (GPtrArray *)chain, NULL, NULL);
    if (!cms_references_check(self->object, info, &self->values, available, &level, error))
        return false;
    if (report->level >= CMS_CADES_BES && (self->options.trust ? report->proven_at : report->stamped_at))
        report->level = level;
    return true;
}

static bool prefix_cert_error(GError **error)
{
    g_prefix_error(error, "the certificate ");
    return false;
}

static bool check_time(Validation *self, const CmsSignerInfo *info, GError **error)
{
    g_autoptr(GPtrArray) chain = pki_certs_new();
    int64_t proven_at = self->report->proven_at;

    if (proven_at && !check_chain(self, proven_at, chain, error)) {
        g_autofree char *moment = text_time(proven_at);

        g_prefix_error(error, "at the time-stamp of %s, the certificate ", moment);
        return false;
    }
    if (!check_references(self, info, chain, error))
        return false;
    if (!self->options.trust
        || (proven_at ? check_status(self, chain, error) : check_chain(self, self->options.at, NULL, error)))
        return true;
    self->failed_today = !proven_at;
    return prefix_cert_error(error);
}

static bool check_level(const Validation *self, GError **error)
{
    CmsCadesLevel wanted = self->options.cades.level;
    const CmsCadesReport *report = self->report;

    return (report->level >= wanted && (wanted != CMS_CADES_EPES || report->policy))
        || fail(error, ERROR_INVALID, "the signature is %s, not %s", cms_cades_level_title(report->level),
                cms_cades_level_title(wanted));
}

/* If the signature fails, an untrusted time-stamp is added to the error message. If it passes, it becomes a
 * remark. */
static void report_doubt(const GError *doubt, const CmsObject *object, CmsSignerResult *result,
                         GError *failure)
{
    if (failure) {
        g_autofree char *message = g_steal_pointer(&failure->message);

        failure->message = g_strdup_printf("%s; no time is proven by %s", message, doubt->message);
    } else if (!result->remark) {
        g_autofree char *remark = g_strconcat("no time is proven by ", doubt->message, NULL);

        result->remark = asn_arena_keep(object->arena, text_printable(remark), g_free);
    }
}

bool cms_cades_validate(const CmsObject *object, CmsDigested *content, const CmsVerifyOptions *options,
                        CmsSignerResult *result, GError **error)
{
    const CmsSignerInfo *info = result->info;
    CmsCadesReport *report = &result->cades;
    g_autoptr(GPtrArray) certs = g_ptr_array_new();
    Validation self = {object, *options, result->cert, .report = report};
    g_autoptr(GError) doubt = NULL;
    g_autoptr(GError) cause = NULL;

    if (!cms_signing_cert_check(&info->signed_attributes, result->cert, object->arena, error))
        return false;
    if (options->is_token)
        return true;
    if (!cms_policy_check(&info->signed_attributes, &options->cades, report, error)
        || !cms_values_read(object, info, &self.values, error))
        return false;
    g_ptr_array_extend(certs, (GPtrArray *)options->certs, NULL, NULL);
    g_ptr_array_extend(certs, self.values.certs, NULL, NULL);
    self.options.certs = certs;
    if (!cms_stamps_check(object, info, content, &self.options, report, &doubt, error))
        return false;
    /* A time-stamp proves something about the certificate only if the signature names that certificate. */
    if (cms_signing_cert_is_present(&info->signed_attributes))
        report->level = report->policy ? CMS_CADES_EPES : CMS_CADES_BES;
    else
        report->proven_at = 0;

    bool good = check_time(&self, info, &cause) && check_level(&self, &cause);
    result->only_chain_fails = !good && self.failed_today && check_level(&self, NULL);
    if (doubt && options->trust)
        report_doubt(doubt, object, result, cause);
    return good || fail_with(error, &cause);
}

void cms_cades_conclude(CmsSignerResult *result)
{
    const GError *error = result->error;
    CmsCadesReport *report = &result->cades;

    if (report->level == CMS_CADES_NONE && cms_signing_cert_is_present(&result->info->signed_attributes))
        report->level = CMS_CADES_BES;
    if (!error)
        report->outcome = CMS_VALID;
    else if (error_is(error, ERROR_NO_STATUS) || error_is(error, ERROR_NO_KEY)
             || error_is(error, ERROR_UNSUPPORTED))
        report->outcome = CMS_UNDECIDED;
    else if (report->outcome != CMS_UNDECIDED)
        report->outcome = CMS_INVALID;
}
