#include "base/text.h"
#include "pki/cert/key.h"
#include "pki/cert/set.h"
#include "pki/cert/usage.h"
#include "pki/trust/cert_policy.h"
#include "pki/trust/chain_cache.h"
#include "pki/trust/trust_private.h"

enum {
    MAX_DEPTH = 16
};

/* One anchor, and the addresses that it is trusted for. */
typedef struct {
    X509 *anchor;
    GStrv addresses;
} Scope;

static void scope_free(void *data)
{
    Scope *scope = data;

    X509_free(scope->anchor);
    g_strfreev(scope->addresses);
    g_free(scope);
}

PkiTrust *pki_trust_new(void)
{
    PkiTrust *trust = g_new(PkiTrust, 1);

    *trust =
        (PkiTrust){X509_STORE_new(),       pki_cert_set_new(),   pki_cert_set_new(),
                   sk_X509_new_null(),     g_ptr_array_new(),    g_ptr_array_new_with_free_func(scope_free),
                   sk_X509_CRL_new_null(), pki_chain_cache_new()};
    if (!trust->anchors || !trust->issuers || !trust->crls)
        g_error("out of memory");
    return trust;
}

void pki_trust_free(PkiTrust *trust)
{
    if (!trust)
        return;
    X509_STORE_free(trust->anchors);
    sk_X509_free(trust->issuers);
    sk_X509_CRL_pop_free(trust->crls, X509_CRL_free);
    g_ptr_array_unref(trust->services);
    g_ptr_array_unref(trust->scopes);
    g_hash_table_unref(trust->anchor_set);
    g_hash_table_unref(trust->known);
    lru_free(trust->chains);
    g_free(trust);
}

void pki_trust_share_cache(PkiTrust *trust, const PkiTrust *other)
{
    lru_free(trust->chains);
    trust->chains = lru_share(other->chains);
}

bool pki_trust_is_self_signed(X509 *cert)
{
    return X509_get_extension_flags(cert) & EXFLAG_SS;
}

void pki_trust_add_intermediate(PkiTrust *trust, X509 *cert)
{
    if (!pki_cert_set_add(trust->known, cert))
        return;
    if (!pki_trust_is_self_signed(cert))
        sk_X509_push(trust->issuers, cert);
    if (pki_cert_states_purpose(cert, XKU_TIMESTAMP | XKU_OCSP_SIGN))
        g_ptr_array_add(trust->services, cert);
    ERR_clear_error();
}

void pki_trust_add_anchor(PkiTrust *trust, X509 *cert)
{
    pki_trust_add_intermediate(trust, cert);
    if (pki_cert_set_add(trust->anchor_set, cert))
        X509_STORE_add_cert(trust->anchors, cert);
    ERR_clear_error();
}

void pki_trust_limit_anchor(PkiTrust *trust, X509 *cert, char **addresses)
{
    X509_up_ref(cert);
    g_ptr_array_add(trust->scopes, g_memdup2(&(Scope){cert, g_strdupv(addresses)}, sizeof(Scope)));
}

void pki_trust_set_public_roots(PkiTrust *trust, const PkiPublicRoots *roots, PkiIsLocal *is_local,
                                const void *data)
{
    trust->public_roots = roots;
    trust->is_local = is_local;
    trust->is_local_data = data;
}

void pki_trust_set_store(PkiTrust *trust, PkiStore *store)
{
    trust->store = store;
}

void pki_trust_admit_any_purpose(PkiTrust *trust)
{
    trust->any_purpose = true;
}

void pki_trust_set_revocation(PkiTrust *trust, PkiRevocation *revocation)
{
    trust->revocation = revocation;
}

void pki_trust_set_marks(PkiTrust *trust, PkiMarkedKeys *marks)
{
    trust->marks = marks;
}

const GPtrArray *pki_trust_services(const PkiTrust *trust)
{
    return trust->services;
}

bool pki_trust_check_use(const PkiTrust *trust, X509 *cert, PkiUse use, GError **error)
{
    return (trust->any_purpose ? pki_cert_check_key_use : pki_cert_check_use)(cert, use, error);
}

static bool is_anchor(const PkiTrust *trust, X509 *cert)
{
    return g_hash_table_contains(trust->anchor_set, cert);
}

static bool is_trusted_for(const PkiTrust *trust, X509 *anchor, const char *address)
{
    bool limited = false;

    for (unsigned i = 0; i < trust->scopes->len; i++) {
        const Scope *scope = trust->scopes->pdata[i];

        if (X509_cmp(scope->anchor, anchor) != 0)
            continue;
        limited = true;
        for (char **pattern = scope->addresses; address && *pattern; pattern++)
            if (text_matches(*pattern, address))
                return true;
    }
    return !limited;
}

/* A chain can pass through several anchors. It is enough that one of them is trusted for the address. */
static bool check_scope(const PkiTrust *trust, const STACK_OF(X509) *chain, const char *address,
                        GError **error)
{
    for (int depth = 0; depth < sk_X509_num(chain); depth++)
        if (is_anchor(trust, sk_X509_value(chain, depth))
            && is_trusted_for(trust, sk_X509_value(chain, depth), address))
            return true;

    g_autofree char *name =
        pki_name_text(X509_get_subject_name(sk_X509_value(chain, sk_X509_num(chain) - 1)));
    return fail(error, ERROR_UNTRUSTED, "is issued under \"%s\", which is not trusted for <%s>", name,
                address ? address : "");
}

/* Most public roots also issue certificates for web servers, so the key purpose is always checked. And a
 * mistake of any one of them must not let a stranger pass as one of the site's own people. */
static bool check_public_chain(const PkiTrust *trust, const STACK_OF(X509) *chain, const PkiCheck *check,
                               GError **error)
{
    for (int depth = 0; depth < sk_X509_num(chain); depth++)
        if (!pki_cert_check_purpose(sk_X509_value(chain, depth), check->use, error))
            return pki_trust_blame(sk_X509_value(chain, depth), depth, error);
    if (!pki_public_roots_check(trust->public_roots, chain, error))
        return false;
    if (check->use != PKI_USE_SIGN || !check->address || !trust->is_local
        || !trust->is_local(trust->is_local_data, check->address))
        return true;

    g_autofree char *name =
        pki_name_text(X509_get_subject_name(sk_X509_value(chain, sk_X509_num(chain) - 1)));
    return fail(
        error, ERROR_UNTRUSTED,
        "is issued under the public root \"%s\", which is not trusted for local addresses; if this is "
        "your CA, put its root into the trust folder",
        name);
}

/* OpenSSL also wants a CRL for the anchor. We do not: an anchor is trusted because it is configured. */
static int allow_anchor_without_crl(int passed, X509_STORE_CTX *context)
{
    return pki_cert_excuse_extensions(passed, context)
        || (X509_STORE_CTX_get_error(context) == X509_V_ERR_UNABLE_TO_GET_CRL
            && X509_STORE_CTX_get_error_depth(context)
                == sk_X509_num(X509_STORE_CTX_get0_chain(context)) - 1);
}

/* The checks that OpenSSL's path validation does not make. Weakness comes last, so that ERROR_WEAK means
 * "otherwise trusted". */
static bool check_chain(const PkiTrust *trust, const STACK_OF(X509) *chain, const PkiCheck *check,
                        GError **error)
{
    int length = sk_X509_num(chain);

    for (int depth = 1; depth < length && (check->use == PKI_USE_STAMP || !trust->any_purpose); depth++)
        if (!pki_cert_check_purpose(sk_X509_value(chain, depth), check->use, error))
            return pki_trust_blame(sk_X509_value(chain, depth), depth, error);
    for (int depth = 0; depth < length && !check->allow_weak; depth++) {
        X509 *cert = sk_X509_value(chain, depth);
        bool is_top = depth == length - 1;

        if (!pki_cert_check_key_strength(cert, error)
            || (!is_top && !pki_cert_check_digest_strength(cert, error)))
            return pki_trust_blame(cert, depth, error);
    }
    return true;
}

static bool check_cas_not_blocked(const PkiTrust *trust, const STACK_OF(X509) *chain, GError **error)
{
    for (int depth = 1; depth < sk_X509_num(chain); depth++)
        if (!pki_marked_keys_check(trust->marks, sk_X509_value(chain, depth), PKI_BLOCKED, error))
            return pki_trust_blame(sk_X509_value(chain, depth), depth, error);
    return true;
}

static bool check_status(const PkiTrust *trust, const STACK_OF(X509) *chain, PkiIfUnknown if_unknown,
                         GError **error)
{
    int depth = 0;

    return !trust->revocation || pki_revocation_check(trust->revocation, chain, if_unknown, &depth, error)
        || pki_trust_blame(sk_X509_value(chain, depth), depth, error);
}

/* One search for a chain. `g_auto(Path) path = {0};` */
typedef struct {
    X509_STORE_CTX *context;
    STACK_OF(X509) *untrusted;    /* borrows its certificates */
    STACK_OF(X509) *public_roots; /* if they are used instead of the anchors; else NULL */
} Path;

static void path_clear(Path *path)
{
    X509_STORE_CTX_free(path->context);
    sk_X509_free(path->untrusted);
    sk_X509_pop_free(path->public_roots, X509_free);
    ERR_clear_error();
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Path, path_clear)

static bool start_search(const PkiTrust *trust, Path *path, X509 *cert, const PkiCheck *check, GError **error)
{
    X509_STORE_CTX_free(path->context);

    X509_STORE_CTX *context = path->context = X509_STORE_CTX_new();
    if (!context || !path->untrusted || !X509_STORE_CTX_init(context, trust->anchors, cert, path->untrusted))
        return fail_openssl(error, ERROR_SYSTEM, "cannot be checked");
    if (path->public_roots)
        X509_STORE_CTX_set0_trusted_stack(context, path->public_roots);
    X509_VERIFY_PARAM *parameters = X509_STORE_CTX_get0_param(context);
    X509_VERIFY_PARAM_set_flags(parameters, X509_V_FLAG_PARTIAL_CHAIN);
    X509_VERIFY_PARAM_set_time(parameters, check->at);
    X509_VERIFY_PARAM_set_depth(parameters, MAX_DEPTH);
    /* Honours the settings of a TRUSTED CERTIFICATE. */
    X509_VERIFY_PARAM_set_trust(parameters, check->use == PKI_USE_STAMP ? X509_TRUST_TSA : X509_TRUST_EMAIL);
    X509_STORE_CTX_set_verify_cb(context, allow_anchor_without_crl);
    if (sk_X509_CRL_num(trust->crls) > 0 && !check->chain) {
        X509_VERIFY_PARAM_set_flags(parameters,
                                    X509_V_FLAG_CRL_CHECK | X509_V_FLAG_CRL_CHECK_ALL
                                        | X509_V_FLAG_EXTENDED_CRL_SUPPORT | X509_V_FLAG_USE_DELTAS);
        X509_STORE_CTX_set0_crls(context, trust->crls);
    }
    return true;
}

/* The public roots that may have issued a certificate of an incomplete chain; NULL if there are none. */
static STACK_OF(X509) *find_public_roots(const PkiTrust *trust, const STACK_OF(X509) *chain)
{
    g_autoptr(GPtrArray) found = pki_certs_new();
    STACK_OF(X509) *roots = NULL;

    for (int depth = 0; depth < sk_X509_num(chain); depth++)
        pki_public_roots_find(trust->public_roots, X509_get_issuer_name(sk_X509_value(chain, depth)), found);
    for (unsigned i = 0; i < found->len; i++)
        if ((!roots && !(roots = sk_X509_new_null()))
            || !X509_add_cert(roots, found->pdata[i], X509_ADD_FLAG_UP_REF))
            g_error("out of memory");
    return roots;
}

static bool build_chain(const PkiTrust *trust, Path *path, X509 *cert, const PkiCheck *check, GError **error)
{
    path->untrusted = sk_X509_dup(trust->issuers);
    /* OpenSSL takes the first matching issuer and never tries another. Leave roots out, because an untrusted
     * root could hide a cross-certificate. */
    for (unsigned i = 0; path->untrusted && check->others && i < check->others->len; i++)
        if (!pki_trust_is_self_signed(check->others->pdata[i]))
            sk_X509_push(path->untrusted, check->others->pdata[i]);
    if (!start_search(trust, path, cert, check, error))
        return false;
    if (pki_chain_cache_verify(trust->chains, path->context))
        return true;
    if (trust->public_roots && check->use != PKI_USE_STAMP && pki_trust_is_incomplete(path->context))
        path->public_roots = find_public_roots(trust, X509_STORE_CTX_get0_chain(path->context));
    if (path->public_roots && !start_search(trust, path, cert, check, error))
        return false;
    return (path->public_roots && pki_chain_cache_verify(trust->chains, path->context))
        || pki_trust_explain_failure(trust, path->context, check, error);
}

bool pki_trust_check(const PkiTrust *trust, X509 *cert, const PkiCheck *check, GError **error)
{
    g_auto(Path) path = {0};

    if (!pki_marked_keys_check(trust->marks, cert, PKI_BLOCKED, error)
        || !pki_cert_check_dates(cert, check->at, error)
        || !pki_trust_check_use(trust, cert, check->use, error)
        || !build_chain(trust, &path, cert, check, error))
        return false;
    STACK_OF(X509) *chain = X509_STORE_CTX_get0_chain(path.context);

    if (!check_cas_not_blocked(trust, chain, error)
        || !(path.public_roots ? check_public_chain(trust, chain, check, error)
                               : check_scope(trust, chain, check->address, error))
        || !pki_cert_policy_check(chain, error)
        || (!check->chain && !pki_trust_check_deltas(trust, chain, check->at, error))
        || !check_chain(trust, chain, check, error))
        return false;
    for (int i = 0; check->chain && i < sk_X509_num(chain); i++)
        pki_certs_add(check->chain, sk_X509_value(chain, i));
    return check->chain || check_status(trust, chain, PKI_UNKNOWN_AS_SET, error);
}

bool pki_trust_check_status(const PkiTrust *trust, X509 *cert, const GPtrArray *others,
                            PkiIfUnknown if_unknown, GError **error)
{
    g_auto(Path) path = {0};
    g_autoptr(GError) cause = NULL;

    if (!trust->revocation)
        return true;
    if (build_chain(trust, &path, cert, &(PkiCheck){.at = time(NULL), .others = others}, &cause))
        return check_status(trust, X509_STORE_CTX_get0_chain(path.context), if_unknown, error);
    return !error_is(cause, ERROR_SYSTEM) || fail_with(error, &cause);
}

/* If the CA has several certificates, takes the one that expires last. */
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
