#include "pki/revocation/validation_data.h"

#include "base/budget.h"
#include "base/text.h"
#include "pki/revocation/ocsp.h"

struct PkiValidationData {
    GPtrArray *crls;    /* of PkiVerifiedCrl */
    GPtrArray *answers; /* of GBytes */
};

PkiValidationData *pki_validation_data_new(void)
{
    PkiValidationData *validation_data = g_new(PkiValidationData, 1);

    *validation_data =
        (PkiValidationData){g_ptr_array_new_with_free_func((GDestroyNotify)pki_verified_crl_unref),
                            g_ptr_array_new_with_free_func((GDestroyNotify)g_bytes_unref)};
    return validation_data;
}

void pki_validation_data_free(PkiValidationData *validation_data)
{
    if (!validation_data)
        return;
    g_ptr_array_unref(validation_data->crls);
    g_ptr_array_unref(validation_data->answers);
    g_free(validation_data);
}

void pki_validation_data_add_crl(PkiValidationData *validation_data, X509_CRL *crl)
{
    g_ptr_array_add(validation_data->crls, pki_verified_crl_new(crl));
}

void pki_validation_data_add_answer(PkiValidationData *validation_data, GBytes *basic_response)
{
    g_ptr_array_add(validation_data->answers, g_bytes_ref(basic_response));
}

void pki_validation_data_add_verified_crl(PkiValidationData *validation_data, PkiVerifiedCrl *crl)
{
    g_ptr_array_add(validation_data->crls, pki_verified_crl_ref(crl));
}

/* The combined result of all statements about one certificate. */
typedef struct {
    X509 *cert;
    const PkiValidationTime *when;
    PkiStatement revocation; /* PKI_STATUS_UNKNOWN if there is none */
    PkiProof proof;
    int64_t proof_issued;
    GError *timing_error; /* why the dates of the last rejected statement were not acceptable */
} Assessment;

static bool check_timing(const Assessment *assessment, PkiPeriod period, GError **error)
{
    const PkiValidationTime *when = assessment->when;

    /* RFC 5280 3.3: an issuer may stop listing a revocation after the certificate has expired. */
    if (period.from > pki_cert_not_after(assessment->cert))
        return fail(error, ERROR_NO_STATUS,
                    "its CRL or OCSP answer was issued after the certificate had expired");
    if (when->grace > 0 && period.from < when->at + when->grace) {
        g_autofree char *end = text_time(when->at + when->grace);

        return fail(error, ERROR_NO_STATUS,
                    "its CRL or OCSP answer was issued before the grace period ended, at %s", end);
    }
    return period.until >= when->at - PKI_CLOCK_SKEW
        || fail(error, ERROR_NO_STATUS, "its CRL or OCSP answer was already out of date at that time");
}

static void assess_statement(Assessment *assessment, const PkiStatement *statement, PkiProof source)
{
    int64_t at = assessment->when->at;
    bool listed = statement->status != PKI_STATUS_GOOD;
    bool revoked_later = statement->status == PKI_STATUS_REVOKED && statement->since > at;
    g_autoptr(GError) cause = NULL;

    if (listed && statement->since <= at) {
        /* Ignore a hold whose statement expired before the validation time: the hold may have been
         * removed. */
        if (statement->status == PKI_STATUS_REVOKED || statement->period.until >= at)
            assessment->revocation = *statement;
    } else if (!revoked_later && !check_timing(assessment, statement->period, &cause)) {
        g_clear_error(&assessment->timing_error);
        assessment->timing_error = g_steal_pointer(&cause);
    } else if (statement->period.from >= assessment->proof_issued) {
        assessment->proof = source;
        assessment->proof_issued = statement->period.from;
    }
}

static bool check_result(const Assessment *assessment, X509 *issuer, GError **error)
{
    g_autofree char *at = text_time(assessment->when->at);

    if (assessment->revocation.status != PKI_STATUS_UNKNOWN) {
        g_autofree char *name = pki_name_text(X509_get_subject_name(issuer));
        g_autofree char *since = text_time(assessment->revocation.since);

        return fail(error, ERROR_REVOKED, "was %s by \"%s\" as of %s, before the time-stamp of %s",
                    assessment->revocation.status == PKI_STATUS_HELD ? "put on hold" : "revoked", name, since,
                    at);
    }
    return assessment->proof.crl || assessment->proof.answer
        || fail(error, ERROR_NO_STATUS, "has no revocation status for %s: %s", at,
                assessment->timing_error ? assessment->timing_error->message
                                         : "no CRL or OCSP answer from its issuer is available");
}

bool pki_validation_data_check(const PkiValidationData *validation_data, X509 *cert, X509 *issuer,
                               const PkiValidationTime *when, PkiProof *proof, GError **error)
{
    Assessment assessment = {cert, when};
    PkiStatement statement;

    for (unsigned i = 0; i < validation_data->crls->len; i++) {
        PkiVerifiedCrl *crl = validation_data->crls->pdata[i];

        if (pki_verified_crl_names_issuer(crl, issuer) && budget_spend(BUDGET_SIGNATURES, 1, NULL)
            && pki_verified_crl_statement(crl, cert, issuer, &statement, NULL))
            assess_statement(&assessment, &statement, (PkiProof){.crl = pki_verified_crl_x509(crl)});
    }
    for (unsigned i = 0; i < validation_data->answers->len; i++) {
        GBytes *answer = validation_data->answers->pdata[i];

        if (pki_ocsp_statement(answer, &(PkiOcspCheck){cert, issuer, when->responders, .archived = true},
                               &statement, NULL))
            assess_statement(&assessment, &statement, (PkiProof){.answer = answer});
    }
    ERR_clear_error();
    *proof = assessment.proof;

    bool good = check_result(&assessment, issuer, error);
    g_clear_error(&assessment.timing_error);
    return good;
}
