#include "pki/revocation/evidence.h"

#include "base/budget.h"
#include "base/text.h"
#include "pki/revocation/crl.h"
#include "pki/revocation/ocsp.h"

struct PkiEvidence {
    GPtrArray *lists;   /* of PkiVerifiedCrl */
    GPtrArray *answers; /* of GBytes */
};

PkiEvidence *pki_evidence_new(void)
{
    PkiEvidence *evidence = g_new(PkiEvidence, 1);

    *evidence = (PkiEvidence){g_ptr_array_new_with_free_func((GDestroyNotify)pki_verified_crl_unref),
                              g_ptr_array_new_with_free_func((GDestroyNotify)g_bytes_unref)};
    return evidence;
}

void pki_evidence_free(PkiEvidence *evidence)
{
    if (!evidence)
        return;
    g_ptr_array_unref(evidence->lists);
    g_ptr_array_unref(evidence->answers);
    g_free(evidence);
}

void pki_evidence_add_crl(PkiEvidence *evidence, X509_CRL *crl)
{
    g_ptr_array_add(evidence->lists, pki_verified_crl_new(crl));
}

void pki_evidence_add_answer(PkiEvidence *evidence, GBytes *basic_response)
{
    g_ptr_array_add(evidence->answers, g_bytes_ref(basic_response));
}

void pki_evidence_add_list(PkiEvidence *evidence, PkiVerifiedCrl *list)
{
    g_ptr_array_add(evidence->lists, pki_verified_crl_ref(list));
}

/* What the statements about one certificate come to. */
typedef struct {
    X509 *cert;
    const PkiMoment *moment;
    PkiStatement against; /* PKI_STATUS_UNKNOWN if there is none */
    PkiProof proof;
    int64_t proof_issued;
    GError *doubt; /* why the last statement that was turned down proves nothing */
} Tally;

static bool check_timing(const Tally *tally, PkiPeriod period, GError **error)
{
    const PkiMoment *moment = tally->moment;

    /* RFC 5280 3.3: an issuer may forget a revocation once the certificate has expired. */
    if (period.from > pki_cert_not_after(tally->cert))
        return fail(error, ERROR_NO_STATUS, "its status was issued after it had expired");
    if (moment->grace > 0 && period.from < moment->at + moment->grace) {
        g_autofree char *end = text_time(moment->at + moment->grace);

        return fail(error, ERROR_NO_STATUS, "its status was issued before the grace period ended, at %s",
                    end);
    }
    return period.until >= moment->at - PKI_CLOCK_SKEW
        || fail(error, ERROR_NO_STATUS, "its status was out of date by then");
}

static void weigh(Tally *tally, const PkiStatement *statement, PkiProof source)
{
    int64_t at = tally->moment->at;
    bool listed = statement->status != PKI_STATUS_GOOD;
    bool ends_later = statement->status == PKI_STATUS_REVOKED && statement->since > at;
    g_autoptr(GError) cause = NULL;

    if (listed && statement->since <= at) {
        /* A hold may have been lifted since a statement that ran out before the moment. */
        if (statement->status == PKI_STATUS_REVOKED || statement->period.until >= at)
            tally->against = *statement;
    } else if (!ends_later && !check_timing(tally, statement->period, &cause)) {
        g_clear_error(&tally->doubt);
        tally->doubt = g_steal_pointer(&cause);
    } else if (statement->period.from >= tally->proof_issued) {
        tally->proof = source;
        tally->proof_issued = statement->period.from;
    }
}

static bool conclude(const Tally *tally, X509 *issuer, GError **error)
{
    g_autofree char *at = text_time(tally->moment->at);

    if (tally->against.status != PKI_STATUS_UNKNOWN) {
        g_autofree char *name = pki_name_text(X509_get_subject_name(issuer));
        g_autofree char *since = text_time(tally->against.since);

        return fail(error, ERROR_REVOKED, "was %s by \"%s\" as of %s, before the time-stamp of %s",
                    tally->against.status == PKI_STATUS_HELD ? "put on hold" : "revoked", name, since, at);
    }
    return tally->proof.crl || tally->proof.answer
        || fail(error, ERROR_NO_STATUS, "has no revocation status for %s: %s", at,
                tally->doubt ? tally->doubt->message : "no CRL or OCSP answer of its issuer is at hand");
}

bool pki_evidence_check(const PkiEvidence *evidence, X509 *cert, X509 *issuer, const PkiMoment *moment,
                        PkiProof *proof, GError **error)
{
    Tally tally = {cert, moment};
    PkiStatement statement;

    for (unsigned i = 0; i < evidence->lists->len; i++) {
        PkiVerifiedCrl *list = evidence->lists->pdata[i];

        if (pki_verified_crl_names_issuer(list, issuer) && budget_spend(BUDGET_SIGNATURES, 1, NULL)
            && pki_verified_crl_statement(list, cert, issuer, &statement, NULL))
            weigh(&tally, &statement, (PkiProof){.crl = pki_verified_crl_crl(list)});
    }
    for (unsigned i = 0; i < evidence->answers->len; i++) {
        GBytes *answer = evidence->answers->pdata[i];

        if (pki_ocsp_statement(answer, &(PkiOcspCheck){cert, issuer, moment->responders, .archived = true},
                               &statement, NULL))
            weigh(&tally, &statement, (PkiProof){.answer = answer});
    }
    ERR_clear_error();
    *proof = tally.proof;

    bool good = conclude(&tally, issuer, error);
    g_clear_error(&tally.doubt);
    return good;
}
