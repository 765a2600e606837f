/* Where a correspondent's certificates come from. */
#pragma once

#include "milter/gateway/plan.h"

/* In order of rank: a source is asked only if those before it have no fit certificate. */
typedef enum {
    MILTER_CONFIGURED,
    MILTER_IMPORTED,
    MILTER_DIRECTORY,
    MILTER_LEARNED,
    MILTER_SOURCES,
} MilterSource;

/* Of PkiEntry, unchecked, the newest first. They last as long as the plan. A failed look-up is ERROR_SYSTEM.
 */
GPtrArray *milter_lookup_find(const MilterPlan *plan, MilterSource source, const char *address,
                              GError **error);
/* The author's configured and imported entries, which bind a certificate to the address. */
GPtrArray *milter_lookup_of_author(const MilterPlan *plan, GError **error);
/* Looks among the learned CAs for what is missing above a signer's `cert`, beside the message's `enclosed`
 * certificates. If there is any, it sets *found, and milter_lookup_certs() has it from then on. */
MUST_USE bool milter_lookup_learned_issuers(const MilterPlan *plan, X509 *cert, const GPtrArray *enclosed,
                                            bool *found, GError **error);
/* The entries' certificates, and the imported and recalled intermediates: what may complete a message's own.
 * Of X509. */
GPtrArray *milter_lookup_certs(const MilterPlan *plan, const GPtrArray *entries, GError **error);
/* The same for the author's entries. */
GPtrArray *milter_lookup_author_certs(const MilterPlan *plan, GError **error);
/* Those, the author's learned ones, and the author's own if local: all that could be the originator of a key
 * agreement, which proves nothing of who sent it. Of X509. */
GPtrArray *milter_lookup_originator_certs(const MilterPlan *plan, GError **error);

/* For the plan's `fetched`. */
GHashTable *milter_lookup_cache_new(void);
