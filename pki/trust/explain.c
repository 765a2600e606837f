/* Says in words why path validation has refused a chain. */
#include "pki/cert/key.h"
#include "pki/trust/issuer.h"
#include "pki/trust/trust_private.h"

bool pki_trust_blame(X509 *cert, int depth, GError **error)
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

bool pki_trust_is_incomplete(const X509_STORE_CTX *context)
{
    int code = X509_STORE_CTX_get_error(context);

    return code == X509_V_ERR_SELF_SIGNED_CERT_IN_CHAIN || code == X509_V_ERR_UNABLE_TO_GET_ISSUER_CERT
        || code == X509_V_ERR_UNABLE_TO_GET_ISSUER_CERT_LOCALLY
        || code == X509_V_ERR_UNABLE_TO_VERIFY_LEAF_SIGNATURE;
}

static bool is_root_of(X509 *root, X509 *cert)
{
    return pki_trust_is_self_signed(root) && X509_check_issued(root, cert) == X509_V_OK;
}

static bool has_known_root(const PkiTrust *trust, const GPtrArray *others, X509 *cert)
{
    GHashTableIter known;
    void *root;

    for (unsigned i = 0; others && i < others->len; i++)
        if (is_root_of(others->pdata[i], cert))
            return true;
    for (g_hash_table_iter_init(&known, trust->known); g_hash_table_iter_next(&known, &root, NULL);)
        if (is_root_of(root, cert))
            return true;
    return false;
}

/* Without the issuer's certificate, there are only hints. An authority key identifier may name the issuer's
 * own issuer. Failing that, a user's certificate with a caIssuers address is almost always from an
 * intermediate CA, as public CAs may not issue from their roots. */
static bool seems_to_need_intermediate(X509 *top, int depth)
{
    const GENERAL_NAMES *above = X509_get0_authority_issuer(top);
    const GENERAL_NAME *name = sk_GENERAL_NAME_value(above, 0);
    g_auto(GStrv) urls = pki_issuer_urls(top);

    if (name && name->type == GEN_DIRNAME)
        return X509_NAME_cmp(name->d.directoryName, X509_get_issuer_name(top)) != 0;
    return depth == 0 && urls[0];
}

/* `top` is the last certificate of a chain that has reached no anchor. */
static bool explain_incomplete(const PkiTrust *trust, X509 *top, int depth, const PkiCheck *check,
                               GError **error)
{
    g_autofree char *issuer = pki_name_text(X509_get_issuer_name(top));
    const char *relation = depth > 0 ? "under" : "by";
    bool has_roots = g_hash_table_size(trust->anchor_set) > 0 || trust->public_roots;

    if (check->incomplete)
        *check->incomplete = true;
    if (!has_roots || pki_trust_is_self_signed(top) || has_known_root(trust, check->others, top))
        return fail(error, ERROR_UNTRUSTED, "is issued %s \"%s\", which is not trusted", relation, issuer);
    if (check->without_issuer)
        *check->without_issuer = top;
    if (seems_to_need_intermediate(top, depth))
        return fail_detailed(error, ERROR_UNTRUSTED, ERROR_DETAIL_MISSING_ISSUER,
                             "is issued %s \"%s\", whose certificate is missing", relation, issuer);
    return fail(
        error, ERROR_UNTRUSTED,
        "is issued %s \"%s\", which is not trusted, or is an intermediate CA whose certificate is missing",
        relation, issuer);
}

bool pki_trust_explain_failure(const PkiTrust *trust, X509_STORE_CTX *context, const PkiCheck *check,
                               GError **error)
{
    int code = X509_STORE_CTX_get_error(context), depth = X509_STORE_CTX_get_error_depth(context);
    X509 *cert = X509_STORE_CTX_get_current_cert(context);

    if (!cert || code == X509_V_ERR_OUT_OF_MEM)
        return fail(error, ERROR_UNTRUSTED, "cannot be checked: %s", X509_verify_cert_error_string(code));
    if (!check_signature_algorithm(cert, error))
        return pki_trust_blame(cert, depth, error);
    if (pki_trust_is_incomplete(context))
        return explain_incomplete(trust, cert, depth, check, error);
    g_autofree char *issuer = pki_name_text(X509_get_issuer_name(cert));

    switch (code) {
    case X509_V_ERR_DEPTH_ZERO_SELF_SIGNED_CERT:
        return fail(error, ERROR_UNTRUSTED, "is self-signed and not trusted");
    case X509_V_ERR_CERT_SIGNATURE_FAILURE:
        error_set(error, ERROR_UNTRUSTED, "does not carry a valid signature of \"%s\"", issuer);
        break;
    case X509_V_ERR_INVALID_CA:
    case X509_V_ERR_KEYUSAGE_NO_CERTSIGN:
        error_set(error, ERROR_UNTRUSTED, "may not issue certificates");
        break;
    case X509_V_ERR_CERT_REVOKED:
        error_set(error, ERROR_REVOKED, "was revoked by \"%s\"", issuer);
        break;
    case X509_V_ERR_UNABLE_TO_GET_CRL:
        error_set(error, ERROR_NO_STATUS, "has no revocation status: there is no CRL of \"%s\"", issuer);
        break;
    case X509_V_ERR_CERT_REJECTED:
        error_set(error, ERROR_UNTRUSTED, "is marked as not trusted for mail");
        break;
    default:
        if (pki_cert_check_dates(cert, check->at, error))
            error_set(error, ERROR_UNTRUSTED, "is refused: %s", X509_verify_cert_error_string(code));
    }
    return pki_trust_blame(cert, depth, error);
}
