/* The CRLs that were added to a PkiTrust. OpenSSL checks them, but it uses only the first delta CRL that
 * matches, and only if a freshestCRL extension announces it. So we check the delta CRLs here too. */
#include "pki/keyfile/crl.h"
#include "pki/trust/trust_private.h"

static int compare_age(const X509_CRL *crl, const X509_CRL *other)
{
    int order = ASN1_TIME_compare(X509_CRL_get0_lastUpdate(crl), X509_CRL_get0_lastUpdate(other));

    if (order != 0)
        return order;

    g_autoptr(ASN1_INTEGER) number = X509_CRL_get_ext_d2i(crl, NID_crl_number, NULL, NULL);
    g_autoptr(ASN1_INTEGER) other_number = X509_CRL_get_ext_d2i(other, NID_crl_number, NULL, NULL);
    return number && other_number ? ASN1_INTEGER_cmp(number, other_number) : !!number - !!other_number;
}

void pki_trust_add_crl(PkiTrust *trust, X509_CRL *crl)
{
    int low = 0, high = sk_X509_CRL_num(trust->crls);

    while (low < high) {
        int middle = (low + high) / 2;

        if (compare_age(sk_X509_CRL_value(trust->crls, middle), crl) >= 0)
            low = middle + 1;
        else
            high = middle;
    }
    if (!X509_CRL_up_ref(crl) || !sk_X509_CRL_insert(trust->crls, crl, low))
        g_error("out of memory");
    ERR_clear_error();
}

/* A time that is not in the form of RFC 5280 4.1.2.5, with seconds and Z, is never reached. */
static bool is_reached(const ASN1_TIME *time, time_t at)
{
    size_t size = strlen(ASN1_STRING_type(time) == V_ASN1_UTCTIME ? "YYMMDDHHMMSSZ" : "YYYYMMDDHHMMSSZ");
    int order = ASN1_TIME_cmp_time_t(time, at);

    return (size_t)ASN1_STRING_length(time) == size && (order == -1 || order == 0);
}

static bool was_issued(X509_CRL *crl, X509 *issuer, time_t at)
{
    return X509_NAME_cmp(X509_CRL_get_issuer(crl), X509_get_subject_name(issuer)) == 0
        && is_reached(X509_CRL_get0_lastUpdate(crl), at)
        && X509_CRL_verify(crl, X509_get0_pubkey(issuer)) == 1;
}

/* Whether a newer CRL overrides the one at `index`. That is a complete CRL, or a delta CRL with an entry for
 * the certificate. */
static bool is_superseded(const PkiTrust *trust, int index, X509 *cert, X509 *issuer, time_t at)
{
    for (int i = 0; i < index; i++) {
        X509_CRL *newer = sk_X509_CRL_value(trust->crls, i);

        if (pki_crls_have_same_scope(newer, sk_X509_CRL_value(trust->crls, index))
            && (!pki_crl_is_delta(newer) || X509_CRL_get0_by_cert(newer, NULL, cert))
            && was_issued(newer, issuer, at))
            return true;
    }
    return false;
}

static bool is_revoked_by_delta(const PkiTrust *trust, X509 *cert, X509 *issuer, time_t at)
{
    for (int i = 0; i < sk_X509_CRL_num(trust->crls); i++) {
        X509_CRL *crl = sk_X509_CRL_value(trust->crls, i);

        if (pki_crl_is_delta(crl) && X509_CRL_get0_by_cert(crl, NULL, cert) == PKI_CRL_LISTED
            && was_issued(crl, issuer, at) && !is_superseded(trust, i, cert, issuer, at))
            return true;
    }
    return false;
}

bool pki_trust_check_deltas(const PkiTrust *trust, const STACK_OF(X509) *chain, int64_t at, GError **error)
{
    for (int depth = 0; depth + 1 < sk_X509_num(chain); depth++) {
        X509 *cert = sk_X509_value(chain, depth);

        if (!is_revoked_by_delta(trust, cert, sk_X509_value(chain, depth + 1), at))
            continue;

        g_autofree char *issuer = pki_name_text(X509_get_issuer_name(cert));
        error_set(error, ERROR_REVOKED, "was revoked by \"%s\"", issuer);
        return pki_trust_blame(cert, depth, error);
    }
    return true;
}
