/* Completes a chain that lacks intermediate CAs. They come from the store, and then from the caIssuers
 * addresses in the certificates. Such a CA is never trusted itself: the chain must still reach an anchor. */
#pragma once

#include "pki/trust/issuer_fetcher.h"
#include "pki/trust/trust.h"

/* The fetches for one message. */
typedef struct PkiFetches PkiFetches;

PkiFetches *pki_fetches_new(void);
void pki_fetches_free(PkiFetches *fetches);
/* Stores the fetched CAs that have completed a valid chain, as learned CAs. */
MUST_USE bool pki_fetches_keep(PkiFetches *fetches, PkiStore *store, GError **error);

typedef struct {
    PkiIssuerFetcher *fetcher; /* NULL: nothing is fetched */
    PkiFetches *fetches;       /* needed with a fetcher */
    GPtrArray *added;          /* optional, from pki_certs_new(): receives the CAs that completed the chain */
    bool has_tried;            /* set if the chain was incomplete */
} PkiCompletion;

/* Like pki_trust_check(), but completes the chain if it has to. `completion` may be NULL. Also fails with
 * ERROR_SYSTEM if the store does, and with ERROR_NO_STATUS and ERROR_DETAIL_ISSUER_SERVER if a fetch has
 * failed for now. */
MUST_USE bool pki_trust_complete(const PkiTrust *trust, X509 *cert, const PkiCheck *check,
                                 PkiCompletion *completion, GError **error);
