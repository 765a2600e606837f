#include "pki/revocation/lookup.h"

#include "pki/revocation/crl_set.h"
#include "pki/revocation/location.h"

enum {
    MAX_URLS = 3 /* of each kind, for one certificate */
};

typedef struct {
    const PkiStatusSources *sources;
    PkiLookup *lookup;
    PkiCrlSet *crls;
    GPtrArray *delta_urls; /* the URLs of delta CRLs that have been tried */
} Search;

static PkiQuery make_query(const Search *search, const char *url, PkiQueryKind kind)
{
    return (PkiQuery){url, kind, search->lookup->cert, search->lookup->issuer, search->sources->directories};
}

/* Adds the names that are usable URLs to `urls`, and frees `names`. */
static void add_urls(const Search *search, GPtrArray *urls, GENERAL_NAMES *names, PkiQueryKind kind)
{
    for (int i = 0; i < sk_GENERAL_NAME_num(names) && urls->len < MAX_URLS; i++) {
        g_autofree char *url = pki_location_url(sk_GENERAL_NAME_value(names, i));
        PkiQuery query = make_query(search, url, kind);

        if (url && pki_query_has_server(&query)
            && !g_ptr_array_find_with_equal_func(urls, url, g_str_equal, NULL))
            g_ptr_array_add(urls, g_steal_pointer(&url));
    }
    GENERAL_NAMES_free(names);
}

static void record_error(PkiLookup *lookup, const char *url, const GError *error)
{
    pki_reasons_add(lookup->reasons, url, error);
    lookup->store_failed = lookup->store_failed || error_is(error, ERROR_SYSTEM);
    lookup->limit_reached = lookup->limit_reached || error_is(error, ERROR_LIMIT);
}

/* Returns whether it succeeded. After a failure, *answer may still hold an older answer. */
static bool ask_cache(const Search *search, const PkiQuery *query, PkiAnswer *answer)
{
    PkiLookup *lookup = search->lookup;
    g_autoptr(GError) error = NULL;

    if (search->sources->offline) {
        pki_cache_get_stored(search->sources->cache, query, answer);
        return true;
    }
    lookup->postponed =
        lookup->postponed || !pki_cache_get(search->sources->cache, query, lookup->wait_mode, answer, &error);
    record_error(lookup, query->url, error);
    return !lookup->postponed && !error;
}

static bool ask_uncached(const Search *search, const PkiQuery *query, PkiAnswer *answer)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(GBytes) response = pki_cache_fetch_uncached(search->sources->cache, query, &error);
    bool read = response && pki_answer_read(answer, response, query, &error);

    record_error(search->lookup, query->url, error);
    return read;
}

static PkiStatus ask_responder(const Search *search, const char *url)
{
    PkiLookup *lookup = search->lookup;
    PkiQuery query = make_query(search, url, PKI_QUERY_OCSP);
    g_auto(PkiAnswer) answer = {0};
    g_autoptr(GError) cause = NULL;
    bool succeeded = (lookup->fresh ? ask_uncached : ask_cache)(search, &query, &answer);

    if (!answer.response || (answer.restored && answer.status == PKI_STATUS_GOOD))
        return PKI_STATUS_UNKNOWN;
    if (lookup->validation_data)
        pki_validation_data_add_answer(lookup->validation_data, answer.response);

    PkiStatus status = pki_status_now(answer.status, answer.period, &cause);
    if (succeeded)
        pki_reasons_add(lookup->reasons, url, cause);
    return status;
}

static PkiStatus ask_responders(const Search *search)
{
    g_autoptr(GPtrArray) urls = g_ptr_array_new_with_free_func(g_free);
    PkiStatus status = PKI_STATUS_UNKNOWN;

    add_urls(search, urls, pki_location_responders(search->lookup->cert), PKI_QUERY_OCSP);
    for (unsigned i = 0; i < urls->len && status == PKI_STATUS_UNKNOWN; i++)
        status = ask_responder(search, urls->pdata[i]);
    return status;
}

/* Fetches a CRL and adds it to the set. Returns that CRL, or NULL if there is none. */
static const PkiVerifiedCrl *fetch_crl(const Search *search, const PkiQuery *query)
{
    g_auto(PkiAnswer) answer = {0};
    bool succeeded = ask_cache(search, query, &answer);

    if (answer.crl)
        pki_crl_set_add(search->crls, answer.crl, succeeded ? query->url : NULL, answer.restored);
    if (answer.previous_crl)
        pki_crl_set_add(search->crls, answer.previous_crl, NULL, true);
    return answer.crl;
}

static void fetch_deltas(const Search *search)
{
    GPtrArray *urls = search->delta_urls;
    unsigned next = urls->len;

    add_urls(search, urls, pki_crl_set_delta_points(search->crls), PKI_QUERY_DELTA_CRL);
    for (; next < urls->len && pki_crl_set_needs_delta(search->crls); next++) {
        PkiQuery query = make_query(search, urls->pdata[next], PKI_QUERY_DELTA_CRL);

        fetch_crl(search, &query);
    }
    g_ptr_array_set_size(urls, (int)next);
}

static PkiStatus ask_files(const Search *search)
{
    const GPtrArray *files = search->sources->files;

    for (unsigned i = 0; i < files->len; i++)
        if (pki_verified_crl_names_issuer(files->pdata[i], search->lookup->issuer))
            pki_crl_set_add(search->crls, files->pdata[i], "CRL file", false);
    if (pki_crl_set_has_complete(search->crls))
        fetch_deltas(search);
    return pki_crl_set_status(search->crls);
}

/* A CA bases its delta CRLs on a new complete CRL before the old complete CRL has expired. When we see such a
 * delta CRL, we fetch the complete CRL again. */
static PkiStatus ask_distribution_point(const Search *search, const char *url)
{
    PkiQuery query = make_query(search, url, PKI_QUERY_CRL);
    const PkiVerifiedCrl *crl = fetch_crl(search, &query);

    fetch_deltas(search);

    const PkiVerifiedCrl *delta = crl ? pki_crl_set_delta_with_newer_base(search->crls, crl) : NULL;
    if (delta && pki_crl_set_needs_delta(search->crls)) {
        pki_cache_expire_crl(search->sources->cache, &query, delta);
        fetch_crl(search, &query);
    }
    return pki_crl_set_status(search->crls);
}

static PkiStatus ask_distribution_points(const Search *search)
{
    CRL_DIST_POINTS *points = X509_get_ext_d2i(search->lookup->cert, NID_crl_distribution_points, NULL, NULL);
    g_autoptr(GPtrArray) urls = g_ptr_array_new_with_free_func(g_free);
    PkiStatus status = PKI_STATUS_UNKNOWN;

    add_urls(search, urls, pki_location_points(points), PKI_QUERY_CRL);
    for (unsigned i = 0; i < urls->len && status == PKI_STATUS_UNKNOWN; i++)
        status = ask_distribution_point(search, urls->pdata[i]);
    return status;
}

PkiStatus pki_lookup_status(const PkiStatusSources *sources, PkiLookup *lookup)
{
    g_autoptr(GPtrArray) delta_urls = g_ptr_array_new_with_free_func(g_free);
    Search search = {sources, lookup, pki_crl_set_new(lookup->cert, lookup->issuer), delta_urls};
    PkiStatus status = ask_files(&search);

    if (status == PKI_STATUS_UNKNOWN || lookup->fresh)
        status = ask_responders(&search);
    if (status == PKI_STATUS_UNKNOWN)
        status = ask_distribution_points(&search);
    if (status == PKI_STATUS_UNKNOWN)
        pki_crl_set_explain(search.crls, lookup->reasons);
    if (lookup->validation_data)
        pki_crl_set_export(search.crls, lookup->validation_data);
    pki_crl_set_free(search.crls);
    ERR_clear_error();
    return status;
}
