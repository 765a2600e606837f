/* Fetches from the caIssuers addresses of certificates. Such an address comes from a certificate that is not
 * yet trusted, so anybody can choose it. A fetcher therefore connects only to public web servers, limits the
 * size, time, rate and number of its requests, and remembers answers and failures.
 *
 * Any number of threads may use one fetcher. A thread that finds it busy does not wait, but fails. */
#pragma once

#include "pki/cert/cert.h"

typedef struct PkiIssuerFetcher PkiIssuerFetcher;

typedef struct {
    /* Further IP addresses that may be connected to, on any port: those that `contain` finds in `networks`.
     */
    char *const *networks; /* borrowed; may be NULL */
    bool (*contain)(char *const *networks, const char *address);
    int64_t patience; /* seconds after which an address that keeps failing counts as dead */
} PkiFetcherSettings;

PkiIssuerFetcher *pki_issuer_fetcher_new(const PkiFetcherSettings *settings);
void pki_issuer_fetcher_free(PkiIssuerFetcher *fetcher);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(PkiIssuerFetcher, pki_issuer_fetcher_free)

/* The CAs at `url`, as X509. They are not trusted, and the array must not be changed. `now` is a Unix time.
 * *time_left is how many microseconds the caller can still wait, and is reduced by the time used.
 *
 * Fails with ERROR_NO_STATUS if a later try may succeed, and otherwise with ERROR_UNTRUSTED. */
GPtrArray *pki_issuer_fetcher_get(PkiIssuerFetcher *fetcher, const char *url, int64_t now, int64_t *time_left,
                                  GError **error);
