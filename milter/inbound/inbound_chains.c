#include "milter/inbound/inbound_chains.h"

#include "milter/gateway/cert_lookup.h"
#include "milter/gateway/issuer_lookup.h"

static GPtrArray *verify(const MilterPlan *plan, const GPtrArray *peers, const CmsObject *object,
                         const Blob *content, GError **error)
{
    g_autoptr(GPtrArray) certs = milter_lookup_certs(plan, peers, error);
    CmsVerifyOptions options = {pki_keyring_trust(plan->gateway->keyring), certs, plan->now,
                                .address = plan->author, .cades.grace = plan->gateway->config->grace_period};

    return certs ? cms_verify(object, content, &options, error) : NULL;
}

/* Learned CAs are used only for a chain that fails without them, so they cannot break a valid chain. */
static GPtrArray *verify_with_learned(const MilterPlan *plan, const GPtrArray *peers, const CmsObject *object,
                                      const Blob *content, GError **error)
{
    g_autoptr(GPtrArray) results = verify(plan, peers, object, content, error);
    bool found = false;

    for (unsigned i = 0; plan->author && results && i < results->len; i++) {
        const CmsSignerResult *result = results->pdata[i];

        if (result->cert && error_is(result->error, ERROR_UNTRUSTED)
            && !milter_lookup_learned_issuers(plan, result->cert, object->certs, &found, error))
            return NULL;
    }
    return found ? verify(plan, peers, object, content, error) : g_steal_pointer(&results);
}

/* Only a correct signature by the author can pass, so nothing is fetched for any other. */
static bool is_worth_fetching_for(const MilterPlan *plan, const GPtrArray *peers,
                                  const CmsSignerResult *result)
{
    if (!plan->author || !result->cert || !error_is(result->error, ERROR_UNTRUSTED))
        return false;

    bool is_author = pki_cert_names(result->cert, plan->author);
    for (unsigned i = 0; i < peers->len; i++) {
        const PkiEntry *peer = peers->pdata[i];

        if (X509_cmp(peer->cert, result->cert) != 0)
            continue;
        if (peer->pinned)
            return false;
        is_author = true;
    }
    return is_author;
}

/* Sets *found if it has completed the signer's chain. If it has tried in vain, *failure says why. */
static bool fetch_issuers(const MilterPlan *plan, const GPtrArray *peers, const CmsObject *object,
                          const CmsSignerResult *result, bool *found, GError **failure, GError **error)
{
    g_autoptr(GPtrArray) others = milter_lookup_certs(plan, peers, error);
    g_autoptr(GPtrArray) chain = pki_certs_new();
    g_autoptr(GPtrArray) added = pki_certs_new();
    PkiCheck check = {PKI_USE_SIGN, result->cades.proven_at ? result->cades.proven_at : plan->now, others,
                      .address = plan->author, .chain = chain};
    PkiCompletion completion = {plan->gateway->signer_fetcher, plan->issuer_fetches, added};

    if (!others)
        return false;
    pki_certs_add_all(others, object->certs);
    if (pki_trust_complete(pki_keyring_trust(plan->gateway->keyring), result->cert, &check, &completion,
                           failure)) {
        *found |= added->len > 0;
        if (added->len > 0)
            milter_lookup_add_issuer(plan, added->pdata[0], added);
        return true;
    }
    if (error_is(*failure, ERROR_SYSTEM))
        return fail_with(error, failure);
    if (!completion.has_tried)
        g_clear_error(failure);
    g_prefix_error(failure, "the certificate ");
    return true;
}

static void clear_failure(void *failure)
{
    g_clear_error(failure);
}

/* Takes over `given`, the results without fetching. */
static GPtrArray *verify_with_fetched(const MilterPlan *plan, const GPtrArray *peers, const CmsObject *object,
                                      const Blob *content, GPtrArray *given, GError **error)
{
    g_autoptr(GPtrArray) results = given;
    g_autoptr(GArray) failures = g_array_new(false, true, sizeof(GError *));
    bool found = false;

    g_array_set_clear_func(failures, clear_failure);
    g_array_set_size(failures, results->len);
    for (unsigned i = 0; i < results->len; i++)
        if (is_worth_fetching_for(plan, peers, results->pdata[i])
            && !fetch_issuers(plan, peers, object, results->pdata[i], &found,
                              &g_array_index(failures, GError *, i), error))
            return NULL;
    if (found) {
        milter_lookup_keep_issuers(plan);
        g_ptr_array_unref(results);
        results = verify(plan, peers, object, content, error);
    }
    for (unsigned i = 0; results && i < results->len; i++) {
        CmsSignerResult *result = results->pdata[i];
        GError **failure = &g_array_index(failures, GError *, i);

        if (*failure && error_is(result->error, ERROR_UNTRUSTED)) {
            g_error_free(result->error);
            result->error = g_steal_pointer(failure);
        }
    }
    return g_steal_pointer(&results);
}

GPtrArray *milter_inbound_verify_signers(const MilterPlan *plan, const GPtrArray *peers,
                                         const CmsObject *object, const Blob *content, GError **error)
{
    GPtrArray *results = verify_with_learned(plan, peers, object, content, error);

    if (results && plan->gateway->signer_fetcher)
        results = verify_with_fetched(plan, peers, object, content, results, error);
    for (unsigned i = 0; results && i < results->len; i++)
        milter_lookup_advise(plan, ((CmsSignerResult *)results->pdata[i])->error);
    return results;
}
