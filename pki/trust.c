#include "pki/trust.h"

#include "pki/cert_set.h"
#include "pki/fitness.h"
#include "pki/key.h"

enum {
    MAX_DEPTH = 16
};

struct PkiTrust {
    X509_STORE *anchors;
    GHashTable *known;       /* owns the certificates of `issuers` */
    STACK_OF(X509) *issuers; /* anchors and intermediates, but no roots: they complete no chain */
};

PkiTrust *pki_trust_new(void)
{
    PkiTrust *trust = g_new(PkiTrust, 1);

    *trust = (PkiTrust){X509_STORE_new(), pki_cert_set_new(), sk_X509_new_null()};
    if (!trust->anchors || !trust->issuers)
        g_error("out of memory");
    return trust;
}

void pki_trust_free(PkiTrust *trust)
{
    if (!trust)
        return;
    X509_STORE_free(trust->anchors);
    sk_X509_free(trust->issuers);
    g_hash_table_unref(trust->known);
    g_free(trust);
}

static bool is_self_signed(X509 *cert)
{
    return X509_get_extension_flags(cert) & EXFLAG_SS;
}

void pki_trust_add_intermediate(PkiTrust *trust, X509 *cert)
{
    if (pki_cert_set_add(trust->known, cert) && !is_self_signed(cert))
        sk_X509_push(trust->issuers, cert);
    ERR_clear_error();
}

void pki_trust_add_anchor(PkiTrust *trust, X509 *cert)
{
    pki_trust_add_intermediate(trust, cert);
    X509_STORE_add_cert(trust->anchors, cert);
    ERR_clear_error();
}

/* Turns a predicate about a CA into one about the certificate below it. */
static bool blame(X509 *cert, int depth, GError **error)
{
    if (depth > 0) {
        g_autofree char *name = pki_name_text(X509_get_subject_name(cert));

        g_prefix_error(error, "depends on the CA \"%s\", which ", name);
    }
    return false;
}

/* OpenSSL reports an algorithm that it does not know as a missing issuer. */
static bool check_signature_algorithm(X509 *cert, GError **error)
{
    const X509_ALGOR *algorithm;

    if (OBJ_find_sigid_algs(X509_get_signature_nid(cert), NULL, NULL))
        return true;
    X509_get0_signature(NULL, &algorithm, cert);

    g_autofree char *name = pki_oid_text(algorithm->algorithm);
    return fail(error, ERROR_UNSUPPORTED, "is signed with an unsupported algorithm: %s", name);
}

static bool explain_failure(X509_STORE_CTX *context, int64_t at, GError **error)
{
    int code = X509_STORE_CTX_get_error(context), depth = X509_STORE_CTX_get_error_depth(context);
    X509 *cert = X509_STORE_CTX_get_current_cert(context);

    if (!cert || code == X509_V_ERR_OUT_OF_MEM)
        return fail(error, ERROR_UNTRUSTED, "cannot be checked: %s", X509_verify_cert_error_string(code));
    if (!check_signature_algorithm(cert, error))
        return blame(cert, depth, error);
    g_autofree char *issuer = pki_name_text(X509_get_issuer_name(cert));

    switch (code) {
    case X509_V_ERR_DEPTH_ZERO_SELF_SIGNED_CERT:
        return fail(error, ERROR_UNTRUSTED, "is self-signed and not trusted");
    case X509_V_ERR_SELF_SIGNED_CERT_IN_CHAIN:
    case X509_V_ERR_UNABLE_TO_GET_ISSUER_CERT:
    case X509_V_ERR_UNABLE_TO_GET_ISSUER_CERT_LOCALLY:
    case X509_V_ERR_UNABLE_TO_VERIFY_LEAF_SIGNATURE:
        return fail(error, ERROR_UNTRUSTED, "is issued %s \"%s\", which is not trusted",
                    depth > 0 ? "under" : "by", issuer);
    case X509_V_ERR_CERT_SIGNATURE_FAILURE:
        error_set(error, ERROR_UNTRUSTED, "does not carry a valid signature of \"%s\"", issuer);
        break;
    case X509_V_ERR_INVALID_CA:
    case X509_V_ERR_KEYUSAGE_NO_CERTSIGN:
        error_set(error, ERROR_UNTRUSTED, "may not issue certificates");
        break;
    case X509_V_ERR_CERT_REJECTED:
        error_set(error, ERROR_UNTRUSTED, "is marked as not trusted for mail");
        break;
    default:
        if (pki_cert_check_dates(cert, at, error))
            error_set(error, ERROR_UNTRUSTED, "is refused: %s", X509_verify_cert_error_string(code));
    }
    return blame(cert, depth, error);
}

/* What path validation leaves to us. Weakness comes last, so that ERROR_WEAK means "otherwise trusted". */
static bool check_chain(const STACK_OF(X509) *chain, bool allow_weak, GError **error)
{
    int length = sk_X509_num(chain);

    for (int depth = 1; depth < length; depth++)
        if (!pki_cert_check_mail(sk_X509_value(chain, depth), error))
            return blame(sk_X509_value(chain, depth), depth, error);
    for (int depth = 0; depth < length && !allow_weak; depth++) {
        X509 *cert = sk_X509_value(chain, depth);
        bool is_anchor = depth == length - 1;

        if (!pki_cert_check_key_strength(cert, error)
            || (!is_anchor && !pki_cert_check_digest_strength(cert, error)))
            return blame(cert, depth, error);
    }
    return true;
}

static bool validate(const PkiTrust *trust, X509 *cert, STACK_OF(X509) *untrusted, const PkiCheck *check,
                     GError **error)
{
    g_autoptr(X509_STORE_CTX) context = X509_STORE_CTX_new();

    if (!context || !untrusted || !X509_STORE_CTX_init(context, trust->anchors, cert, untrusted))
        return fail_openssl(error, ERROR_SYSTEM, "cannot be checked");
    X509_VERIFY_PARAM *parameters = X509_STORE_CTX_get0_param(context);
    X509_VERIFY_PARAM_set_flags(parameters, X509_V_FLAG_PARTIAL_CHAIN);
    X509_VERIFY_PARAM_set_time(parameters, check->at);
    X509_VERIFY_PARAM_set_depth(parameters, MAX_DEPTH);
    /* Honours the settings of a TRUSTED CERTIFICATE. */
    X509_VERIFY_PARAM_set_trust(parameters, X509_TRUST_EMAIL);

    if (X509_verify_cert(context) != 1)
        return explain_failure(context, check->at, error);
    return check_chain(X509_STORE_CTX_get0_chain(context), check->allow_weak, error);
}

bool pki_trust_check(const PkiTrust *trust, X509 *cert, const PkiCheck *check, GError **error)
{
    if (!pki_cert_check_dates(cert, check->at, error) || !pki_cert_check_use(cert, check->use, error))
        return false;
    STACK_OF(X509) *untrusted = sk_X509_dup(trust->issuers);

    /* OpenSSL takes the first issuer that fits and never goes back, so a stray root could hide a
     * cross-certificate. */
    for (unsigned i = 0; untrusted && check->others && i < check->others->len; i++)
        if (!is_self_signed(check->others->pdata[i]))
            sk_X509_push(untrusted, check->others->pdata[i]);
    bool valid = validate(trust, cert, untrusted, check, error);

    sk_X509_free(untrusted);
    ERR_clear_error();
    return valid;
}

/* Of a CA's several certificates, the one that lasts longest. */
static X509 *find_issuer(const PkiTrust *trust, X509 *cert)
{
    X509 *best = NULL;

    for (int i = 0; i < sk_X509_num(trust->issuers); i++) {
        X509 *issuer = sk_X509_value(trust->issuers, i);

        if (X509_check_issued(issuer, cert) == X509_V_OK && X509_cmp(issuer, cert) != 0
            && (!best || pki_cert_not_after(issuer) > pki_cert_not_after(best)))
            best = issuer;
    }
    return best;
}

GPtrArray *pki_trust_issuers(const PkiTrust *trust, X509 *cert)
{
    GPtrArray *issuers = pki_certs_new();

    for (int depth = 0; depth < MAX_DEPTH && (cert = find_issuer(trust, cert)); depth++)
        pki_certs_add(issuers, cert);
    ERR_clear_error();
    return issuers;
}
