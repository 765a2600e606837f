/* Finds a correspondent's certificates: in the policy's files, in the store and in directories. Also
 * finds our own identities. The plan keeps the answers, so a message asks each source once for an address. */
#pragma once

#include "milter/gateway/plan.h"

/* In order of priority: a source is asked only if the sources before it have no usable certificate. */
typedef enum {
    MILTER_CONFIGURED,
    MILTER_IMPORTED,
    MILTER_DIRECTORY,
    MILTER_LEARNED,
    MILTER_OTHER_ADDRESSES, /* the sources above, for the person's addresses that are not on the mail's way */
    MILTER_SOURCES,
} MilterSource;

/* The person behind an address, as milter_people_find() and milter_people_ask() give it. The plan owns it. */
const ConfigPerson *milter_lookup_known_person(const MilterPlan *plan, const char *address);
const ConfigPerson *milter_lookup_person(const MilterPlan *plan, const char *address, GError **error);

/* Of PkiEntry, not yet checked, for the person behind the address: the mailbox's, and then those of the
 * aliases that led to it. For each address the newest comes first. They are valid as long as the plan.
 * Aliases that only a directory knows count from MILTER_DIRECTORY on. A failed look-up is ERROR_SYSTEM. */
GPtrArray *milter_lookup_find(const MilterPlan *plan, MilterSource source, const char *address,
                              GError **error);
/* The same for this very address. */
GPtrArray *milter_lookup_find_exactly(const MilterPlan *plan, MilterSource source, const char *address,
                                      GError **error);
/* Those entries of milter_lookup_find() that mail can be encrypted to. */
GPtrArray *milter_lookup_usable(const MilterPlan *plan, MilterSource source, const char *address,
                                GError **error);
/* pki_keyring_check() at the plan's time, with the current marks, and with the issuers that earlier mail
 * has fetched. It fetches none itself. */
MUST_USE bool milter_lookup_check(const MilterPlan *plan, const PkiEntry *entry, const char *address,
                                  PkiUse use, GError **error);
/* The same as a question. It fails only with ERROR_SYSTEM. */
MUST_USE bool milter_lookup_is_usable(const MilterPlan *plan, const PkiEntry *entry, const char *address,
                                      PkiUse use, bool *usable, GError **error);
/* How many certificates of the person wait for approval. */
MUST_USE bool milter_lookup_count_pending(const MilterPlan *plan, const char *address, unsigned *count,
                                          GError **error);
/* Whether an entry that this plan has found is an imported or approved one. */
bool milter_lookup_is_imported(const MilterPlan *plan, const PkiEntry *entry);
/* The address of the person under which milter_lookup_find() has found this entry. */
const char *milter_lookup_address_of(const MilterPlan *plan, const PkiEntry *entry, const char *address);
/* Of PkiEntry: our own identities that cover this very address. The plan owns the array. A failed look-up is
 * ERROR_SYSTEM.
 */
const GPtrArray *milter_lookup_identities(const MilterPlan *plan, const char *address, GError **error);
/* The author's configured and imported entries, which bind a certificate to the address. */
GPtrArray *milter_lookup_of_author(const MilterPlan *plan, GError **error);
/* Makes later calls of milter_lookup_certs() include a CA and the `issuers` above it, which may be NULL. */
void milter_lookup_add_issuer(const MilterPlan *plan, X509 *ca, const GPtrArray *issuers);
/* Of X509: the certificates that may complete those in a message. These are the entries' certificates, the
 * imported intermediate CAs, and the learned CAs that were found. */
GPtrArray *milter_lookup_certs(const MilterPlan *plan, const GPtrArray *entries, GError **error);
/* The same for the author's entries. */
GPtrArray *milter_lookup_author_certs(const MilterPlan *plan, GError **error);
/* Of X509: every certificate that could be the originator of a key agreement. It adds the author's learned
 * certificates and identities to milter_lookup_author_certs(). Being the originator does not prove who sent
 * the message. */
GPtrArray *milter_lookup_originator_certs(const MilterPlan *plan, GError **error);

/* For the plan's `fetched`. */
GHashTable *milter_lookup_cache_new(void);
