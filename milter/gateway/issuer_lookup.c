#include "milter/gateway/issuer_lookup.h"

#include "base/budget.h"
#include "milter/gateway/cert_lookup.h"

/* How many certificates of a chain may have their issuer looked up in the store. */
enum {
    LEARNED_ISSUERS_MAX = 4
};

/* Checks the signature as well as the name. Otherwise OpenSSL could take an untrusted CA with the same name,
 * and never try the real one. */
static bool has_issued(X509 *ca, X509 *cert)
{
    bool has = X509_check_issued(ca, cert) == X509_V_OK && budget_spend(BUDGET_SIGNATURES, 1, NULL)
        && X509_verify(cert, X509_get0_pubkey(ca)) == 1;

    ERR_clear_error();
    return has;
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
        if (!milter_lookup_add_issuer(plan, ca->cert, ca->issuers, error))
            return false;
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
