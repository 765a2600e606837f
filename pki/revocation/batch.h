/* Fetches the revocation status of many certificates in parallel, such as those of a message's recipients.
 *
 * While a thread has a batch open, a revocation check that would have to wait for a server is postponed: it
 * is added to the batch, and RETURNS SUCCESS FOR NOW. So if `postponed` rises during a step, the caller must
 * discard the result of that step, run the batch, and repeat the step. No certificate is postponed twice. If
 * nothing is postponed, the batch starts no thread.
 *
 * Use it only for outgoing mail, where max_recipients limits the number of fetches. The work budget does not
 * count what the batch's threads fetch. */
#pragma once

#include "pki/revocation/fetch_threads.h"

typedef struct {
    unsigned postponed; /* how many checks have been postponed so far */

    /* Private. */
    PkiFetchJob *prefetch;
    void *prefetch_data;
    GPtrArray *chains;            /* of STACK_OF(X509): the chains that wait for pki_batch_run() */
    GHashTable *postponed_certs;  /* the first certificate of each chain that was postponed */
    GHashTable *prefetched_certs; /* the same, for the chains that have been fetched */
} PkiBatch;

/* Use it as `g_auto(PkiBatch) batch; pki_batch_open(&batch);`. A thread can have one open batch at a time. */
void pki_batch_open(PkiBatch *batch);
void pki_batch_close(PkiBatch *batch);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(PkiBatch, pki_batch_close)

/* Fetches what the postponed checks need. Fails with ERROR_SYSTEM if a request waited too long in the
 * queue. */
MUST_USE bool pki_batch_run(PkiBatch *batch, GError **error);

/* The rest of this header is private to pki/revocation/.
 *
 * What a check does when it needs an answer from a server. */
typedef enum {
    PKI_WAIT,
    PKI_POSTPONE,
    PKI_PREFETCHED, /* use the answer that a batch has just fetched, even if it has expired since */
} PkiWaitMode;

PkiWaitMode pki_batch_wait_mode(const STACK_OF(X509) *chain);
/* Postpones a check. pki_batch_run() calls `prefetch` with a copy of the chain and with `data`. All calls for
 * one batch must give the same `prefetch` and `data`. */
void pki_batch_add(const STACK_OF(X509) *chain, PkiFetchJob *prefetch, void *data);
