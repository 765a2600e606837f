/* Pending certificates: those from signed mail whose CA is unknown. They wait for the administrator's
 * approval in a table of their own, so no look-up for encrypting or verifying can find them.
 *
 * Anybody can send such mail. So the table has limits, and a new entry never changes or removes another. */
#pragma once

#include "pki/store/store.h"

enum {
    PKI_PENDING_MAX = 1000,
    PKI_PENDING_DOMAIN_MAX = 50,
    PKI_PENDING_ADDRESS_MAX = 4,
    PKI_PENDING_SIZE_MAX = 32 << 10, /* all the certificates of an entry */
    PKI_PENDING_DAYS = 30,           /* after the last message */
};

/* The signature of a message does not cover the certificates in it, so anybody can add a false
 * `for_encryption` to a real message. Each pair of certificates is therefore an entry of its own. */
typedef struct {
    char *address;
    X509 *signer;
    X509 *for_encryption; /* NULL unless the sender has a second certificate for that */
    GPtrArray *issuers;   /* of X509 */
    int64_t first_seen, last_seen;
    /* The address has an imported or approved certificate, or has had encrypted mail. Only the limit for one
     * address applies to it, so that a flood cannot keep a partner's renewal out. */
    bool is_known_partner;
} PkiPending;

/* An empty array that owns its PkiPending items. */
GPtrArray *pki_pending_array_new(void);
/* Appends a copy. */
PkiPending *pki_pending_add(GPtrArray *array, const PkiPending *pending);

typedef enum {
    PKI_PENDING_KEPT,
    PKI_PENDING_TOO_LARGE,
    PKI_PENDING_ADDRESS_FULL,
    PKI_PENDING_DOMAIN_FULL,
    PKI_PENDING_FULL,
} PkiPendingOutcome;

/* The times in `pending` are ignored. For an entry that is there already, it writes at most once a day. */
MUST_USE bool pki_store_add_pending(PkiStore *store, const PkiPending *pending, PkiPendingOutcome *outcome,
                                    GError **error);
/* Of PkiPending, for one address, or for all if that is NULL. Sorted by address, and then the oldest entry
 * first. */
GPtrArray *pki_store_find_pending(PkiStore *store, const char *address, GError **error);
/* Adds the number of the address's entries to *count. */
MUST_USE bool pki_store_count_pending(PkiStore *store, const char *address, unsigned *count, GError **error);
/* `entries` is an array of PkiPending. */
MUST_USE bool pki_store_discard_pending(PkiStore *store, const GPtrArray *entries, GError **error);
/* Imports the entry's certificates as approved, and removes the pending entries with the same signer. The
 * entry itself need not be in the store. */
MUST_USE bool pki_store_approve(PkiStore *store, const PkiPending *pending, GError **error);

/* `g_auto(PkiPendingSummary) summary = {0};` */
typedef struct {
    unsigned all, new_partners; /* numbers of entries */
    GPtrArray *known_partners;  /* of char: their addresses, each once */
    GPtrArray *full; /* of char: a pattern for each limit that is reached: *, *@DOMAIN, or an address */
} PkiPendingSummary;

void pki_pending_summary_clear(PkiPendingSummary *summary);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(PkiPendingSummary, pki_pending_summary_clear)

/* It parses no certificate. */
MUST_USE bool pki_store_summarize_pending(PkiStore *store, PkiPendingSummary *summary, GError **error);
