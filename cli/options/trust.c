#include "cli/options/trust.h"

#include "base/warning.h"
#include "cli/options/keys.h"
#include "cli/options/parse.h"
#include "pki/keyfile/crl.h"
#include "pki/trust/issuer.h"

static bool add_crls(PkiTrust *trust, PkiRevocation *online, char **paths, GError **error)
{
    g_autoptr(GPtrArray) crls = pki_crls_new();

    for (char **path = paths; path && *path; path++)
        if (!pki_crls_read(crls, *path, error))
            return cli_keys_usage_error(error);
    for (unsigned i = 0; i < crls->len; i++) {
        if (online)
            pki_revocation_add_crl(online, crls->pdata[i]);
        else
            pki_trust_add_crl(trust, crls->pdata[i]);
    }
    pki_trust_set_revocation(trust, online);
    return true;
}

const char *cli_trust_roots_option(const CliTrustOptions *given)
{
    if (given->anchors)
        return "--ca";
    if (given->roots_module)
        return "--roots-module";
    return given->public_roots ? "--public-roots" : NULL;
}

static bool add_public_roots(CliTrust *trust, const CliTrustOptions *given, GError **error)
{
    if (!given->public_roots && !given->roots_module)
        return true;

    trust->public_roots = pki_public_roots_read(given->roots_module, error);
    pki_trust_set_public_roots(trust->trust, trust->public_roots, NULL, NULL);
    return trust->public_roots != NULL;
}

bool cli_trust_require(const CliTrustOptions *given, GError **error)
{
    return cli_trust_roots_option(given) || given->no_chain
        || fail(error, ERROR_USAGE,
                "give the trusted root with --ca, or --no-chain to check the signature alone; for a public "
                "CA, use --public-roots");
}

static bool check_options(const CliTrustOptions *given, GError **error)
{
    const char *roots = cli_trust_roots_option(given);

    if (roots && given->no_chain)
        return fail(error, ERROR_USAGE, "%s and --no-chain exclude each other", roots);
    if (given->crls && !roots)
        return fail(error, ERROR_USAGE, "--crl needs --ca, as a revocation list is checked along a chain");
    if (given->online && !roots)
        return fail(error, ERROR_USAGE,
                    "--online needs --ca, as revocation is checked only for a trusted chain");
    if (given->online && given->at)
        return fail(error, ERROR_USAGE,
                    "--online and --at exclude each other: servers give only the current revocation status");
    return true;
}

bool cli_trust_read(CliTrust *trust, const CliTrustOptions *given, const GPtrArray *certs, GError **error)
{
    g_auto(PkiBundle) anchors = pki_bundle_new();

    trust->certs = pki_certs_new();
    trust->check =
        (CmsVerifyOptions){NULL, trust->certs, time(NULL), given->allow_weak, .countersignatures = true};
    if (!check_options(given, error)
        || (given->at && !cli_parse_time("--at", given->at, &trust->check.at, error))
        || !cli_keys_read_certs(&anchors, given->anchors, error))
        return false;
    for (unsigned i = 0; i < certs->len; i++)
        pki_certs_add(trust->certs, certs->pdata[i]);
    if (!cli_trust_roots_option(given))
        return true;

    trust->check.trust = trust->trust = pki_trust_new();
    trust->online = given->online ? pki_revocation_new(!given->soft) : NULL;
    if (given->any_purpose)
        pki_trust_admit_any_purpose(trust->trust);
    for (unsigned i = 0; i < certs->len; i++)
        pki_trust_add_intermediate(trust->trust, certs->pdata[i]);
    for (unsigned i = 0; i < anchors.certs->len; i++) {
        pki_trust_add_anchor(trust->trust, anchors.certs->pdata[i]);
        pki_certs_add(trust->certs, anchors.certs->pdata[i]);
    }
    return add_public_roots(trust, given, error) && add_crls(trust->trust, trust->online, given->crls, error);
}

void cli_trust_clear(CliTrust *trust)
{
    g_clear_pointer(&trust->trust, pki_trust_free);
    g_clear_pointer(&trust->public_roots, pki_public_roots_free);
    g_clear_pointer(&trust->online, pki_revocation_free);
    g_clear_pointer(&trust->certs, g_ptr_array_unref);
}

const char *cli_trust_outcome(CmsOutcome outcome)
{
    static const char *const words[] = {"valid", "invalid", "not yet decidable"};

    return words[outcome];
}

static void advise_on_issuer(CmsSignerResult *result)
{
    if (!result->error || error_detail(result->error) != ERROR_DETAIL_MISSING_ISSUER)
        return;

    g_auto(GStrv) urls = pki_issuer_urls(result->cert);
    g_autofree char *message = result->error->message;
    result->error->message = g_strconcat(message, "; give this intermediate CA with --cert",
                                         urls[0] ? "; the signer's issuer should be at " : "", urls[0], NULL);
}

static void explain_errors(const GPtrArray *results, const CmsCadesDemand *demand)
{
    for (unsigned i = 0; i < results->len; i++) {
        CmsSignerResult *result = results->pdata[i];

        advise_on_issuer(result);
        if (result->cades.level != CMS_CADES_NONE || demand->level != CMS_CADES_NONE
            || demand->only_this_policy)
            g_prefix_error(&result->error, "%s: ", cli_trust_outcome(result->cades.outcome));
        explain_errors(result->countersignatures, demand);
    }
}

GPtrArray *cli_trust_verify(const CliTrust *trust, const CmsObject *object, const Blob *content,
                            GError **error)
{
    GPtrArray *results = cms_verify(object, content, &trust->check, error);

    if (results)
        explain_errors(results, &trust->check.cades);
    return results;
}

bool cli_trust_advise(GError **error)
{
    if (error_is(*error, ERROR_WEAK)) {
        g_autoptr(GError) weak = g_steal_pointer(error);
        error_set(error, ERROR_WEAK, "%s; --allow-weak accepts it", weak->message);
    }
    return false;
}
