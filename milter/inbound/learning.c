#include "milter/inbound/learning.h"

#include "base/budget.h"
#include "cms/smime_attributes.h"
#include "milter/gateway/cert_lookup.h"

#define CLOCK_SKEW (10 * 60)

/* The signature does not cover the certificates in a message, so each needs a valid chain of its own. */
static bool can_reply_to(const MilterPlan *plan, X509 *cert, const GPtrArray *others)
{
    PkiCheck check = {PKI_USE_ENCRYPT, plan->now, others, .address = plan->author};

    return pki_cert_names(cert, plan->author) && cms_profile_of_key(pki_cert_key(cert, NULL))
        && budget_spend(BUDGET_SIGNATURES, 1, NULL)
        && pki_trust_check(pki_keyring_trust(plan->gateway->keyring), cert, &check, NULL);
}

/* The chain from `cert` to the anchor; empty if there is no valid one. Only CAs of this chain are learned.
 * Anybody can add other CAs with the same names to a message, and the store would keep them. */
static GPtrArray *chain_of(const MilterPlan *plan, X509 *cert, PkiUse use, const GPtrArray *others)
{
    g_autoptr(GPtrArray) chain = pki_certs_new();
    PkiCheck check = {use, plan->now, others, .address = plan->author, .chain = chain};

    return pki_trust_check(pki_keyring_trust(plan->gateway->keyring), cert, &check, NULL)
        ? g_steal_pointer(&chain)
        : pki_certs_new();
}

/* Stores the chain's CAs for later signers who do not send them. CAs from the administrator are not
 * copied. */
static bool learn_intermediates(const MilterPlan *plan, const MilterSignatureResult *passed,
                                const GPtrArray *certs, GError **error)
{
    g_autoptr(GPtrArray) chain = chain_of(plan, passed->cert, PKI_USE_SIGN, certs);
    g_autoptr(GPtrArray) above = pki_certs_new();

    for (int depth = (int)chain->len - 2; depth > 0; depth--) {
        X509 *ca = chain->pdata[depth];

        if (pki_certs_contain(passed->object->certs, ca)
            && !pki_store_learn_intermediate(plan->gateway->store, ca, above, error))
            return false;
        pki_certs_add(above, ca);
    }
    return true;
}

/* RFC 8551 2.5.3: the certificate that the signer prefers, else the signing one, else the newest usable
 * one. */
static X509 *choose_certificate(const MilterPlan *plan, const MilterSignatureResult *passed,
                                const GPtrArray *certs)
{
    CmsCertId id;
    X509 *best = cms_smime_key_preference(passed->signer_info, &id) ? cms_cert_id_find(&id, certs) : NULL;

    if (best && can_reply_to(plan, best, certs))
        return best;
    if (can_reply_to(plan, passed->cert, certs))
        return passed->cert;
    best = NULL;
    for (unsigned i = 0; i < certs->len; i++)
        if ((!best || pki_cert_not_before(certs->pdata[i]) > pki_cert_not_before(best))
            && can_reply_to(plan, certs->pdata[i], certs))
            best = certs->pdata[i];
    return best;
}

/* A signature that passes only because of its time-stamp says nothing about how to reply today. */
static bool is_outdated(const MilterPlan *plan, const MilterSignatureResult *passed, const GPtrArray *certs)
{
    PkiCheck check = {PKI_USE_SIGN, plan->now, certs, .address = plan->author};

    return passed->proven_at
        && !pki_trust_check(pki_keyring_trust(plan->gateway->keyring), passed->cert, &check, NULL);
}

bool milter_learn(const MilterPlan *plan, const MilterSignatureResult *passed, GError **error)
{
    const MilterGateway *gateway = plan->gateway;
    int64_t signed_at;

    /* The Date field is not signed, so it is not used. Without a signing time, we know only that the
     * signature is not older than its certificate. */
    if (!cms_smime_signing_time(passed->signer_info, &signed_at))
        signed_at = pki_cert_not_before(passed->cert);
    if (!gateway->config->learn || config_is_local(gateway->config, plan->author)
        || signed_at > plan->now + CLOCK_SKEW)
        return true;

    g_autoptr(GPtrArray) certs = milter_lookup_author_certs(plan, error);
    if (!certs)
        return false;
    pki_certs_add_all(certs, passed->object->certs);
    if (is_outdated(plan, passed, certs))
        return true;

    X509 *cert = choose_certificate(plan, passed, certs);
    const CmsProfile *profile = cms_profile_of_key(pki_cert_key(cert ? cert : passed->cert, NULL));
    g_autoptr(GPtrArray) chain = cert ? chain_of(plan, cert, PKI_USE_ENCRYPT, certs) : NULL;
    g_autoptr(GPtrArray) issuers = cert ? pki_certs_above(cert, chain) : NULL;
    g_autoptr(GBytes) capabilities = cms_smime_capabilities(passed->signer_info);
    if (!budget_check(error) || !learn_intermediates(plan, passed, certs, error))
        return false;
    if (!profile || (!cert && !capabilities))
        return true;

    PkiCorrespondent correspondent = {plan->author, profile->name, MIN(signed_at, plan->now),
                                      cert,         issuers,       capabilities};
    return pki_store_learn(gateway->store, &correspondent, error);
}
