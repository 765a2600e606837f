#include "milter/gateway/issuer_lookup.h"

#include "base/budget.h"
#include "base/warning.h"
#include "milter/gateway/cert_lookup.h"
#include "pki/trust/issuer.h"

/* How many certificates of a chain may have their issuer looked up in the store. */
enum {
    LEARNED_ISSUERS_MAX = 4
};

static bool has_issued(X509 *ca, X509 *cert)
{
    return X509_check_issued(ca, cert) == X509_V_OK && budget_spend(BUDGET_SIGNATURES, 1, NULL)
        && pki_issuer_has_signed(ca, cert);
}

/* Also looks in the author's learned entries. They keep their CAs even if the store had no room to keep those
 * CAs for all senders. */
static bool find_learned_issuer(const MilterPlan *plan, X509 *cert, bool *found, GError **error)
{
    g_autoptr(GPtrArray) cas =
        pki_store_find_intermediates(plan->gateway->store, X509_get_issuer_name(cert), error);
    g_autoptr(GPtrArray) own = cas ? milter_lookup_find(plan, MILTER_LEARNED, plan->author, error) : NULL;

    if (!own)
        return false;
    for (unsigned i = 0; i < own->len; i++) {
        const GPtrArray *issuers = ((const PkiEntry *)own->pdata[i])->issuers;

        for (unsigned k = 0; k < issuers->len; k++)
            pki_stored_add(cas, "", PKI_LEARNED, issuers->pdata[k], issuers);
    }
    for (unsigned i = 0; i < cas->len; i++) {
        const PkiStored *ca = cas->pdata[i];

        if (!has_issued(ca->cert, cert))
            continue;
        milter_lookup_add_issuer(plan, ca->cert, ca->issuers);
        *found = true;
    }
    return true;
}

bool milter_lookup_learned_issuers(const MilterPlan *plan, X509 *cert, const GPtrArray *enclosed, bool *found,
                                   GError **error)
{
    g_autoptr(GPtrArray) path = pki_certs_above(cert, enclosed);
    bool has_issuer = false;

    X509_up_ref(cert);
    g_ptr_array_insert(path, 0, cert);
    for (unsigned i = 0; i < MIN(path->len, LEARNED_ISSUERS_MAX) && !has_issuer; i++)
        if (!find_learned_issuer(plan, path->pdata[i], &has_issuer, error))
            return false;
    *found |= has_issuer;
    return true;
}

/* The fetched CAs serve this entry alone. Otherwise one recipient's CA could hide another's of the same name.
 * The entry is then checked once more, because a chain is not all that the keyring checks. */
static bool check_with_fetching(const MilterPlan *plan, const PkiEntry *entry, const char *address,
                                PkiUse use, GError **error)
{
    const MilterGateway *gateway = plan->gateway;
    g_autoptr(GPtrArray) issuers = pki_certs_new();
    g_autoptr(GPtrArray) chain = pki_certs_new();
    PkiCheck check = {use, plan->now, entry->issuers, .address = address, .chain = chain};
    PkiCompletion completion = {gateway->peer_fetcher, plan->issuer_fetches, issuers};
    PkiEntry completed = *entry;

    completed.issuers = issuers;
    pki_certs_add_all(issuers, entry->issuers);
    return pki_trust_complete(pki_keyring_trust(gateway->keyring), entry->cert, &check, &completion, error)
        && pki_keyring_check(gateway->keyring, &completed, address, use, plan->now, error);
}

static bool may_lack_issuer(const GError *error)
{
    return error_is(error, ERROR_UNTRUSTED)
        && (error_detail(error) == ERROR_DETAIL_NONE || error_detail(error) == ERROR_DETAIL_MISSING_ISSUER);
}

bool milter_lookup_check_entry(const MilterPlan *plan, const PkiEntry *entry, const char *address, PkiUse use,
                               bool may_fetch, GError **error)
{
    g_autoptr(GError) cause = NULL;

    if (pki_keyring_check(plan->gateway->keyring, entry, address, use, plan->now, &cause))
        return true;
    if (may_fetch && plan->gateway->peer_fetcher && !entry->key && !entry->pinned && may_lack_issuer(cause)) {
        g_clear_error(&cause);
        if (check_with_fetching(plan, entry, address, use, &cause))
            return true;
    }
    milter_lookup_advise(plan, cause);
    return fail_with(error, &cause);
}

void milter_lookup_advise(const MilterPlan *plan, GError *error)
{
    if (!error || error_detail(error) != ERROR_DETAIL_MISSING_ISSUER)
        return;

    g_autofree char *message = error->message;
    error->message =
        g_strconcat(message, "; import this intermediate CA with \"sealgate cert import\"",
                    plan->gateway->config->fetch_issuers ? "" : ", or set fetch_issuers = yes", NULL);
}

void milter_lookup_keep_issuers(const MilterPlan *plan)
{
    g_autoptr(GError) error = NULL;

    if (!plan->observed && !pki_fetches_keep(plan->issuer_fetches, plan->gateway->store, &error))
        warning_report("a fetched intermediate CA was not stored: %s", error->message);
}
