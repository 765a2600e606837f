/* The status of a chain at a moment in the past. */
#include "pki/trust/trust_private.h"

static bool check_link(const PkiTrust *trust, X509 *cert, X509 *issuer, const PkiPast *past, PkiProof *proof,
                       GError **error)
{
    g_autoptr(GString) trouble = g_string_new(NULL);
    g_autoptr(GError) cause = NULL;

    if (trust->revocation)
        pki_revocation_gather(trust->revocation, cert, issuer, past->fresh || past->moment.grace > 0,
                              past->validation_data, trouble);
    if (pki_validation_data_check(past->validation_data, cert, issuer, &past->moment, proof, &cause))
        return true;
    if (error_is(cause, ERROR_NO_STATUS) && trouble->len > 0)
        return fail(error, ERROR_NO_STATUS, "%s (%s)", cause->message, trouble->str);
    return fail_with(error, &cause);
}

bool pki_trust_check_past(const PkiTrust *trust, const GPtrArray *chain, const PkiPast *past,
                          PkiProof *proofs, GError **error)
{
    g_autoptr(GError) no_status = NULL;

    for (int i = 0; i < sk_X509_CRL_num(trust->crls); i++)
        pki_validation_data_add_crl(past->validation_data, sk_X509_CRL_value(trust->crls, i));
    /* Start at the top, so that we fetch no URL that a revoked CA has written. */
    for (int depth = (int)chain->len - 2; depth >= 0; depth--) {
        g_autoptr(GError) cause = NULL;
        PkiProof unused;

        if (check_link(trust, chain->pdata[depth], chain->pdata[depth + 1], past,
                       proofs ? &proofs[depth] : &unused, &cause))
            continue;
        pki_trust_blame(chain->pdata[depth], depth, &cause);
        if (error_is(cause, ERROR_REVOKED))
            return fail_with(error, &cause);
        if (!no_status)
            no_status = g_steal_pointer(&cause);
    }
    return !no_status || fail_with(error, &no_status);
}

bool pki_trust_checks_status(const PkiTrust *trust)
{
    return trust->revocation || sk_X509_CRL_num(trust->crls) > 0;
}
