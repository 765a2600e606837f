#include "milter/inbound/pending.h"

#include "base/budget.h"
#include "cms/smime_attributes.h"
#include "milter/gateway/cert_lookup.h"
#include "pki/store/pending.h"

static const char *const notes[] = {
    [PKI_PENDING_KEPT] = "the certificate waits for approval; see \"sealgate cert pending\"",
    [PKI_PENDING_TOO_LARGE] = "the certificate was not kept for approval, because it is too large",
    [PKI_PENDING_ADDRESS_FULL] =
        "the certificate was not kept for approval, because too many are pending for this address",
    [PKI_PENDING_DOMAIN_FULL] =
        "the certificate was not kept for approval, because too many are pending for this domain",
    [PKI_PENDING_FULL] = "the certificate was not kept for approval, because too many are pending",
};

/* A chain that is refused for another reason is broken, or its root is not trusted for this address on
 * purpose. */
static bool has_unknown_ca(const MilterPlan *plan, X509 *cert, PkiUse use, const GPtrArray *others)
{
    g_autoptr(GPtrArray) chain = pki_certs_new();
    bool incomplete = false;
    PkiCheck check = {
        use, plan->now, others, .address = plan->author, .chain = chain, .incomplete = &incomplete};

    if (pki_trust_check(pki_keyring_trust(plan->gateway->keyring), cert, &check, NULL))
        return false;

    bool is_unknown = X509_self_signed(cert, false) == 1 ? X509_self_signed(cert, true) == 1 : incomplete;
    ERR_clear_error();
    return is_unknown;
}

typedef struct {
    const MilterPlan *plan;
    const GPtrArray *others; /* of X509 */
    GError *failure;         /* of a look-up */
} Review;

static bool could_be_approved(Review *review, X509 *cert, PkiUse use)
{
    const MilterPlan *plan = review->plan;
    g_autoptr(PkiEntry) entry = pki_entry_new(cert, g_strdupv((char *[]){plan->author, NULL}), "pending");
    g_autoptr(GError) cause = NULL;

    entry->pinned = true;
    if (review->failure || !pki_cert_names(cert, plan->author)
        || !cms_profile_of_key(pki_cert_key(cert, NULL)) || !budget_spend(BUDGET_SIGNATURES, 1, NULL))
        return false;
    if (!milter_lookup_check(plan, entry, plan->author, use, &cause) && error_is(cause, ERROR_SYSTEM))
        review->failure = g_error_copy(cause);
    return !cause && has_unknown_ca(plan, cert, use, review->others);
}

/* The order is that of learning. The signer's own certificate is tried first for the preference, because
 * anybody can add another with the same issuer and serial number. NULL if there is no second certificate. */
static X509 *choose_for_encryption(Review *review, const MilterSignatureResult *signature)
{
    const GPtrArray *enclosed = signature->object->certs;
    CmsCertId id;
    X509 *best =
        cms_smime_key_preference(signature->signer_info, &id) && !cms_cert_id_matches(&id, signature->cert)
        ? cms_cert_id_find(&id, enclosed)
        : NULL;

    if (best && could_be_approved(review, best, PKI_USE_ENCRYPT))
        return best;
    if (could_be_approved(review, signature->cert, PKI_USE_ENCRYPT))
        return NULL;
    best = NULL;
    for (unsigned i = 0; i < enclosed->len; i++)
        if ((!best || pki_cert_not_before(enclosed->pdata[i]) > pki_cert_not_before(best))
            && could_be_approved(review, enclosed->pdata[i], PKI_USE_ENCRYPT))
            best = enclosed->pdata[i];
    return best;
}

static bool is_pinned(const GPtrArray *peers, X509 *cert)
{
    for (unsigned i = 0; i < peers->len; i++) {
        const PkiEntry *peer = peers->pdata[i];

        if (peer->pinned && X509_cmp(peer->cert, cert) == 0)
            return true;
    }
    return false;
}

/* A signer who is approved already may still bring a new certificate for encryption. */
bool milter_keep_pending(const MilterPlan *plan, const MilterSignatureResult *signature, const char **note,
                         GError **error)
{
    const Config *config = plan->gateway->config;

    if (!signature->lacks_only_chain || !config->learn || !plan->author
        || config_is_local(config, plan->author))
        return true;

    g_autoptr(GPtrArray) peers = milter_lookup_of_author(plan, error);
    g_autoptr(GPtrArray) others = peers ? milter_lookup_certs(plan, peers, error) : NULL;
    if (!others)
        return false;
    pki_certs_add_all(others, signature->object->certs);

    Review review = {plan, others};
    bool is_fit = could_be_approved(&review, signature->cert, PKI_USE_SIGN);
    X509 *second = is_fit ? choose_for_encryption(&review, signature) : NULL;
    if (review.failure)
        return fail_with(error, &review.failure);
    if (!is_fit || (is_pinned(peers, signature->cert) && (!second || is_pinned(peers, second))))
        return true;

    g_autoptr(GPtrArray) issuers = pki_certs_above(signature->cert, signature->object->certs);
    g_autoptr(GPtrArray) more = second ? pki_certs_above(second, signature->object->certs) : NULL;
    PkiPendingOutcome outcome;

    pki_certs_add_all(issuers, more);
    if (!budget_check(error)
        || !pki_store_add_pending(plan->gateway->store,
                                  &(PkiPending){plan->author, signature->cert, second, issuers}, &outcome,
                                  error))
        return false;
    *note = notes[outcome];
    return true;
}
