#include "pki/trust/completion.h"

#include "base/text.h"
#include "pki/store/imported_cas.h"
#include "pki/trust/issuer.h"
#include "pki/trust/trust_private.h"

enum {
    SECONDS_PER_MESSAGE = 10,
    /* For one chain: */
    MAX_ADDED = 4,
    MAX_URLS = 4,
    MAX_TRIES = 16, /* of CAs that have the right name */
    MAX_SHOWN_URL = 100,
};

/* A fetched CA, with the CAs between the anchor and it, the highest first. */
typedef struct {
    X509 *ca;
    GPtrArray *above;
} Fetched;

struct PkiFetches {
    int64_t time_left;
    GArray *to_keep; /* of Fetched */
};

typedef struct {
    const PkiTrust *trust;
    X509 *cert;
    const PkiCheck *check;
    PkiCompletion *completion;
    GPtrArray *others;     /* borrows the check's certificates, and then the CAs that are being tried */
    GPtrArray *candidates; /* all CAs from the store and the servers */
    GPtrArray *fetched;    /* those from the servers */
    bool has_imported;
    unsigned urls, tries;
} Search;

static void fetched_clear(void *data)
{
    Fetched *fetched = data;

    X509_free(fetched->ca);
    g_ptr_array_unref(fetched->above);
}

PkiFetches *pki_fetches_new(void)
{
    PkiFetches *fetches = g_new(PkiFetches, 1);

    *fetches =
        (PkiFetches){SECONDS_PER_MESSAGE * G_TIME_SPAN_SECOND, g_array_new(false, false, sizeof(Fetched))};
    g_array_set_clear_func(fetches->to_keep, fetched_clear);
    return fetches;
}

void pki_fetches_free(PkiFetches *fetches)
{
    g_array_unref(fetches->to_keep);
    g_free(fetches);
}

bool pki_fetches_keep(PkiFetches *fetches, PkiStore *store, GError **error)
{
    bool kept = true;

    for (unsigned i = 0; kept && i < fetches->to_keep->len; i++) {
        const Fetched *fetched = &g_array_index(fetches->to_keep, Fetched, i);

        kept = pki_store_learn_intermediate(store, fetched->ca, fetched->above, error);
    }
    g_array_set_size(fetches->to_keep, 0);
    return kept;
}

static bool is_noted(const PkiFetches *fetches, const X509 *ca)
{
    for (unsigned i = 0; i < fetches->to_keep->len; i++)
        if (X509_cmp(g_array_index(fetches->to_keep, Fetched, i).ca, ca) == 0)
            return true;
    return false;
}

/* Only the CAs of the validated chain are kept. An answer can hold any others. */
static void note_fetched(const Search *search)
{
    g_autoptr(GPtrArray) chain = pki_certs_new();
    PkiFetches *fetches = search->completion->fetches;
    PkiCheck check = *search->check;

    check.others = search->others;
    check.chain = chain;
    if (!pki_trust_check(search->trust, search->cert, &check, NULL))
        return;
    for (int depth = (int)chain->len - 2; depth > 0; depth--) {
        X509 *ca = chain->pdata[depth];

        if (!pki_certs_contain(search->fetched, ca) || is_noted(fetches, ca))
            continue;

        Fetched fetched = {ca, pki_certs_new()};
        X509_up_ref(ca);
        for (int higher = (int)chain->len - 2; higher > depth; higher--)
            pki_certs_add(fetched.above, chain->pdata[higher]);
        g_array_append_val(fetches->to_keep, fetched);
    }
}

/* Takes over `stored`, which is NULL if the store has failed. */
static bool add_stored(Search *search, GPtrArray *stored)
{
    if (!stored)
        return false;
    for (unsigned i = 0; i < stored->len; i++) {
        const PkiStored *ca = stored->pdata[i];

        X509_up_ref(ca->cert);
        g_ptr_array_add(search->candidates, ca->cert);
        pki_certs_add_all(search->candidates, ca->issuers);
    }
    g_ptr_array_unref(stored);
    return true;
}

static bool add_imported(Search *search, GError **error)
{
    g_autoptr(GPtrArray) imported = pki_store_imported_cas(search->trust->store, error);

    pki_certs_add_all(search->candidates, imported);
    return imported != NULL;
}

static bool ask_store(Search *search, X509 *top, GError **error)
{
    PkiStore *store = search->trust->store;

    if (!store)
        return true;
    if (!search->has_imported && !add_imported(search, error))
        return false;
    search->has_imported = true;
    return add_stored(search, pki_store_find_intermediates(store, X509_get_issuer_name(top), error));
}

/* A failure that may pass is not replaced by one that is final. */
static void report(GError **reported, GError *failure)
{
    if (error_is(*reported, ERROR_NO_STATUS) && !error_is(failure, ERROR_NO_STATUS)) {
        g_error_free(failure);
        return;
    }
    g_clear_error(reported);
    *reported = failure;
}

static GError *fetch_failure(const GError *incomplete, const char *url, const GError *cause)
{
    g_autofree char *shown = text_shorten(url, MAX_SHOWN_URL);
    GError *failure = NULL;

    error_set(&failure, cause->code, "%s; fetching %s failed: %s", incomplete->message, shown,
              cause->message);
    error_set_detail(
        &failure, error_is(cause, ERROR_NO_STATUS) ? ERROR_DETAIL_ISSUER_SERVER : error_detail(incomplete));
    return failure;
}

static bool ask_server(Search *search, const char *url, GError **error)
{
    const PkiCompletion *completion = search->completion;
    g_autoptr(GPtrArray) cas =
        pki_issuer_fetcher_get(completion->fetcher, url, time(NULL), &completion->fetches->time_left, error);

    pki_certs_add_all(search->candidates, cas);
    pki_certs_add_all(search->fetched, cas);
    return cas != NULL;
}

/* Whether another chain could do better. */
static bool is_worth_another_try(const GError *failure)
{
    return !failure || error_is(failure, ERROR_UNTRUSTED) || error_is(failure, ERROR_WEAK)
        || error_detail(failure) == ERROR_DETAIL_ISSUER_SERVER;
}

static bool complete(Search *search, unsigned added, GError **error);

/* Tries each candidate from *next on as the issuer of `top`. OpenSSL takes the first issuer that it finds, so
 * it gets one at a time. */
static bool try_candidates(Search *search, X509 *top, unsigned added, unsigned *next, GError **reported)
{
    for (; *next < search->candidates->len && is_worth_another_try(*reported); ++*next) {
        X509 *ca = search->candidates->pdata[*next];
        GError *failure = NULL;

        if (X509_check_issued(ca, top) != X509_V_OK || pki_certs_contain(search->others, ca)
            || search->tries++ >= MAX_TRIES || !pki_issuer_has_signed(ca, top))
            continue;
        g_ptr_array_add(search->others, ca);
        if (complete(search, added + 1, &failure))
            return true;
        g_ptr_array_set_size(search->others, (int)search->others->len - 1);
        if (!is_worth_another_try(failure))
            g_clear_error(reported);
        report(reported, failure);
    }
    return false;
}

static bool complete(Search *search, unsigned added, GError **error)
{
    g_autoptr(GError) incomplete = NULL;
    g_autoptr(GError) reported = NULL;
    PkiCheck check = *search->check;
    X509 *top = NULL;
    unsigned next = 0;

    check.others = search->others;
    check.without_issuer = &top;
    if (pki_trust_check(search->trust, search->cert, &check, &incomplete))
        return true;
    if (!top || added == MAX_ADDED)
        return fail_with(error, &incomplete);
    search->completion->has_tried = true;
    if (!ask_store(search, top, error))
        return false;
    if (try_candidates(search, top, added, &next, &reported))
        return true;

    g_auto(GStrv) urls = search->completion->fetcher ? pki_issuer_urls(top) : NULL;
    for (char **url = urls; url && *url && is_worth_another_try(reported) && search->urls++ < MAX_URLS;
         url++) {
        g_autoptr(GError) cause = NULL;

        if (ask_server(search, *url, &cause) && try_candidates(search, top, added, &next, &reported))
            return true;
        if (!cause && !reported)
            error_set(&cause, ERROR_UNTRUSTED, "the answer is not the certificate of that CA");
        if (cause && (!reported || error_is(cause, ERROR_NO_STATUS)))
            report(&reported, fetch_failure(incomplete, *url, cause));
    }
    return reported ? fail_with(error, &reported) : fail_with(error, &incomplete);
}

bool pki_trust_complete(const PkiTrust *trust, X509 *cert, const PkiCheck *check, PkiCompletion *completion,
                        GError **error)
{
    g_autoptr(GPtrArray) others = g_ptr_array_new();
    g_autoptr(GPtrArray) candidates = pki_certs_new();
    g_autoptr(GPtrArray) fetched = pki_certs_new();
    Search search = {trust,  cert,       check,  completion ? completion : &(PkiCompletion){0},
                     others, candidates, fetched};

    if (check->others)
        g_ptr_array_extend(others, (GPtrArray *)check->others, NULL, NULL);

    unsigned given = others->len;
    bool valid = complete(&search, 0, error);
    ERR_clear_error();
    if (valid && search.completion->fetches && fetched->len > 0)
        note_fetched(&search);
    for (unsigned i = given; valid && search.completion->added && i < others->len; i++)
        pki_certs_add(search.completion->added, others->pdata[i]);
    return valid;
}
