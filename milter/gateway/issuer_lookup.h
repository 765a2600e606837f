/* Finds the intermediate CAs that a correspondent's certificate needs, and that did not come with it. */
#pragma once

#include "milter/gateway/plan.h"

/* Searches the learned CAs for the issuers that the signer's `cert` needs and that are not `enclosed` in the
 * message. If it finds any, it sets *found, and later calls of milter_lookup_certs() include them. */
MUST_USE bool milter_lookup_learned_issuers(const MilterPlan *plan, X509 *cert, const GPtrArray *enclosed,
                                            bool *found, GError **error);

/* Like pki_keyring_check() at the plan's time. With `may_fetch` and fetch_issuers, it also fetches what a
 * peer's chain lacks, and can then fail as pki_trust_complete() does. */
MUST_USE bool milter_lookup_check_entry(const MilterPlan *plan, const PkiEntry *entry, const char *address,
                                        PkiUse use, bool may_fetch, GError **error);
/* If the error is about a missing intermediate CA, adds what to do. `error` may be NULL. */
void milter_lookup_advise(const MilterPlan *plan, GError *error);
/* Stores the fetched CAs that have completed a chain, unless the plan is only observed. A store that cannot
 * be written gives a warning, and does not delay the mail. */
void milter_lookup_keep_issuers(const MilterPlan *plan);
