/* Lets the revocation checks of many certificates wait for their servers together.
 *
 * While a thread has a batch open, a check that would have to wait is postponed: it joins the batch, and
 * PASSES FOR NOW. So the owner must drop whatever it has concluded while `postponed` rose, run the batch, and
 * check again. No certificate is postponed twice. A batch in which nothing is postponed starts no thread.
 *
 * It is for outgoing mail, which max_recipients bounds: no budget counts the fetches of its worker threads.
 */
#pragma once

#include "pki/revocation/fetch_threads.h"

typedef struct {
    unsigned postponed; /* checks so far */

    /* Private. */
    PkiFetchJob *prefetch;
    void *prefetch_data;
    GPtrArray *chains;            /* of STACK_OF(X509): those that wait */
    GHashTable *postponed_certs;  /* the first certificates of those, */
    GHashTable *prefetched_certs; /* and of those that have been run */
} PkiBatch;

/* `g_auto(PkiBatch) batch; pki_batch_open(&batch);` A thread has one at a time. */
void pki_batch_open(PkiBatch *batch);
void pki_batch_close(PkiBatch *batch);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(PkiBatch, pki_batch_close)

/* Fetches what the postponed checks need. Fails with ERROR_SYSTEM if the servers have too much to do. */
MUST_USE bool pki_batch_run(PkiBatch *batch, GError **error);

/* The rest is for pki/revocation/. This says what a check does when a server has to be asked. */
typedef enum {
    PKI_WAIT,
    PKI_POSTPONE,
    PKI_PREFETCHED, /* a batch has just asked, and its answer serves even if it is due again already */
} PkiWaitMode;

PkiWaitMode pki_batch_wait_mode(const STACK_OF(X509) *chain);
void pki_batch_add(const STACK_OF(X509) *chain, PkiFetchJob *prefetch, void *data);
