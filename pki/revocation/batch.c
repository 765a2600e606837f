#include "pki/revocation/batch.h"

#include "pki/cert/set.h"
#include "pki/revocation/server_queue.h"

static _Thread_local PkiBatch *current;

static void chain_free(void *chain)
{
    sk_X509_pop_free(chain, X509_free);
}

void pki_batch_open(PkiBatch *batch)
{
    g_assert(!current);
    *batch = (PkiBatch){0};
    current = batch;
}

void pki_batch_close(PkiBatch *batch)
{
    current = NULL;
    g_clear_pointer(&batch->chains, g_ptr_array_unref);
    g_clear_pointer(&batch->postponed_certs, g_hash_table_unref);
    g_clear_pointer(&batch->prefetched_certs, g_hash_table_unref);
}

PkiWaitMode pki_batch_wait_mode(const STACK_OF(X509) *chain)
{
    if (!current)
        return PKI_WAIT;
    return current->prefetched_certs
            && g_hash_table_contains(current->prefetched_certs, sk_X509_value(chain, 0))
        ? PKI_PREFETCHED
        : PKI_POSTPONE;
}

void pki_batch_add(const STACK_OF(X509) *chain, PkiFetchJob *prefetch, void *data)
{
    if (current->postponed++ == 0) {
        current->prefetch = prefetch;
        current->prefetch_data = data;
        current->chains = g_ptr_array_new_with_free_func(chain_free);
        current->postponed_certs = pki_cert_set_new();
        current->prefetched_certs = pki_cert_set_new();
    }
    if (!pki_cert_set_add(current->postponed_certs, sk_X509_value(chain, 0)))
        return;

    STACK_OF(X509) *copy = X509_chain_up_ref((STACK_OF(X509) *)chain);
    if (!copy)
        g_error("out of memory");
    g_ptr_array_add(current->chains, copy);
}

bool pki_batch_run(PkiBatch *batch, GError **error)
{
    if (!batch->chains)
        return true;

    bool fetched =
        pki_fetch_threads_run(batch->chains, PKI_MAX_REQUESTS_PER_URL, batch->prefetch, batch->prefetch_data);
    for (unsigned i = 0; i < batch->chains->len; i++)
        pki_cert_set_add(batch->prefetched_certs, sk_X509_value(batch->chains->pdata[i], 0));
    g_ptr_array_set_size(batch->chains, 0);
    return fetched
        || fail(error, ERROR_SYSTEM, "too many requests for revocation status are waiting for their turn");
}
