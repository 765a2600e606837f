#include "pki/revocation/lookup.h"

#include "pki/revocation/crl_set.h"
#include "pki/revocation/location.h"

enum {
    MAX_URLS = 3 /* of each kind, for one certificate */
};

typedef struct {
    const PkiSources *sources;
    PkiInquiry *inquiry;
    PkiCrlSet *lists;
    GPtrArray *delta_urls; /* those that have been asked */
} Search;

static PkiQuestion question_at(const Search *search, const char *url, PkiAsking kind)
{
    return (PkiQuestion){url, kind, search->inquiry->cert, search->inquiry->issuer,
                         search->sources->directories};
}

/* Adds the names at which we can ask to `urls`, and frees `names`. */
static void add_urls(const Search *search, GPtrArray *urls, GENERAL_NAMES *names, PkiAsking kind)
{
    for (int i = 0; !search->sources->offline && i < sk_GENERAL_NAME_num(names) && urls->len < MAX_URLS;
         i++) {
        g_autofree char *url = pki_location_url(sk_GENERAL_NAME_value(names, i));
        PkiQuestion question = question_at(search, url, kind);

        if (url && pki_question_has_server(&question)
            && !g_ptr_array_find_with_equal_func(urls, url, g_str_equal, NULL))
            g_ptr_array_add(urls, g_steal_pointer(&url));
    }
    GENERAL_NAMES_free(names);
}

static void note_trouble(PkiInquiry *inquiry, const char *url, const GError *trouble)
{
    pki_reasons_add(inquiry->reasons, url, trouble);
    inquiry->store_failed = inquiry->store_failed || error_is(trouble, ERROR_SYSTEM);
    inquiry->crowded_out = inquiry->crowded_out || error_is(trouble, ERROR_LIMIT);
}

/* Returns whether all went well. *answer may hold an earlier one if not. */
static bool ask_cache(const Search *search, const PkiQuestion *question, PkiAnswer *answer)
{
    PkiInquiry *inquiry = search->inquiry;
    g_autoptr(GError) trouble = NULL;

    inquiry->postponed = inquiry->postponed
        || !pki_cache_ask(search->sources->cache, question, inquiry->haste, answer, &trouble);
    note_trouble(inquiry, question->url, trouble);
    return !inquiry->postponed && !trouble;
}

static bool ask_anew(const Search *search, const PkiQuestion *question, PkiAnswer *answer)
{
    g_autoptr(GError) trouble = NULL;
    g_autoptr(GBytes) response = pki_cache_bypass(search->sources->cache, question, &trouble);
    bool read = response && pki_answer_read(answer, response, question, &trouble);

    note_trouble(search->inquiry, question->url, trouble);
    return read;
}

static PkiStatus ask_responder(const Search *search, const char *url)
{
    PkiInquiry *inquiry = search->inquiry;
    PkiQuestion question = question_at(search, url, PKI_ASK_OCSP);
    g_auto(PkiAnswer) answer = {0};
    g_autoptr(GError) cause = NULL;
    bool went_well = (inquiry->fresh ? ask_anew : ask_cache)(search, &question, &answer);

    if (!answer.response || (answer.recalled && answer.status == PKI_STATUS_GOOD))
        return PKI_STATUS_UNKNOWN;
    if (inquiry->evidence)
        pki_evidence_add_answer(inquiry->evidence, answer.response);

    PkiStatus status = pki_status_now(answer.status, answer.period, &cause);
    if (went_well)
        pki_reasons_add(inquiry->reasons, url, cause);
    return status;
}

static PkiStatus ask_responders(const Search *search)
{
    g_autoptr(GPtrArray) urls = g_ptr_array_new_with_free_func(g_free);
    PkiStatus status = PKI_STATUS_UNKNOWN;

    add_urls(search, urls, pki_location_responders(search->inquiry->cert), PKI_ASK_OCSP);
    for (unsigned i = 0; i < urls->len && status == PKI_STATUS_UNKNOWN; i++)
        status = ask_responder(search, urls->pdata[i]);
    return status;
}

/* The CRL that has joined the set, or NULL. */
static const PkiVerifiedCrl *fetch_list(const Search *search, const PkiQuestion *question)
{
    g_auto(PkiAnswer) answer = {0};
    bool went_well = ask_cache(search, question, &answer);

    if (answer.list)
        pki_crl_set_add(search->lists, answer.list, went_well ? question->url : NULL, answer.recalled);
    if (answer.former)
        pki_crl_set_add(search->lists, answer.former, NULL, true);
    return answer.list;
}

static void fetch_deltas(const Search *search)
{
    GPtrArray *urls = search->delta_urls;
    unsigned next = urls->len;

    add_urls(search, urls, pki_crl_set_delta_points(search->lists), PKI_ASK_DELTA_CRL);
    for (; next < urls->len && pki_crl_set_lacks_delta(search->lists); next++) {
        PkiQuestion question = question_at(search, urls->pdata[next], PKI_ASK_DELTA_CRL);

        fetch_list(search, &question);
    }
    g_ptr_array_set_size(urls, (int)next);
}

static PkiStatus ask_files(const Search *search)
{
    const GPtrArray *files = search->sources->files;

    for (unsigned i = 0; i < files->len; i++)
        if (pki_verified_crl_names_issuer(files->pdata[i], search->inquiry->issuer))
            pki_crl_set_add(search->lists, files->pdata[i], "CRL file", false);
    if (pki_crl_set_has_complete(search->lists))
        fetch_deltas(search);
    return pki_crl_set_status(search->lists);
}

/* A CA moves its delta CRLs on to a new complete CRL before the old one has run out. */
static PkiStatus ask_point(const Search *search, const char *url)
{
    PkiQuestion question = question_at(search, url, PKI_ASK_CRL);
    const PkiVerifiedCrl *list = fetch_list(search, &question);

    fetch_deltas(search);

    const PkiVerifiedCrl *delta = list ? pki_crl_set_outdating(search->lists, list) : NULL;
    if (delta && pki_crl_set_lacks_delta(search->lists)) {
        pki_cache_outdate(search->sources->cache, &question, delta);
        fetch_list(search, &question);
    }
    return pki_crl_set_status(search->lists);
}

static PkiStatus ask_points(const Search *search)
{
    CRL_DIST_POINTS *points =
        X509_get_ext_d2i(search->inquiry->cert, NID_crl_distribution_points, NULL, NULL);
    g_autoptr(GPtrArray) urls = g_ptr_array_new_with_free_func(g_free);
    PkiStatus status = PKI_STATUS_UNKNOWN;

    add_urls(search, urls, pki_location_points(points), PKI_ASK_CRL);
    for (unsigned i = 0; i < urls->len && status == PKI_STATUS_UNKNOWN; i++)
        status = ask_point(search, urls->pdata[i]);
    return status;
}

PkiStatus pki_inquire(const PkiSources *sources, PkiInquiry *inquiry)
{
    g_autoptr(GPtrArray) delta_urls = g_ptr_array_new_with_free_func(g_free);
    Search search = {sources, inquiry, pki_crl_set_new(inquiry->cert, inquiry->issuer), delta_urls};
    PkiStatus status = ask_files(&search);

    if (status == PKI_STATUS_UNKNOWN || inquiry->fresh)
        status = ask_responders(&search);
    if (status == PKI_STATUS_UNKNOWN)
        status = ask_points(&search);
    if (status == PKI_STATUS_UNKNOWN)
        pki_crl_set_explain(search.lists, inquiry->reasons);
    if (inquiry->evidence)
        pki_crl_set_show(search.lists, inquiry->evidence);
    pki_crl_set_free(search.lists);
    ERR_clear_error();
    return status;
}
