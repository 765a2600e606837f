#include "pki/trust/issuer_fetcher.h"

#include "base/http_client.h"
#include "base/lru.h"
#include "base/text.h"
#include "pki/trust/issuer.h"
#include "pki/trust/public_address.h"

enum {
    MINUTE = 60,
    HOUR = 60 * MINUTE,

    MAX_ANSWER_SIZE = 64 << 10,
    REQUEST_SECONDS = 5,
    MAX_THREADS = 8, /* that fetch, or wait for another thread's fetch of the same URL */
    MAX_HOST_REQUESTS = 2,
    MAX_PER_MINUTE = 60,
    MAX_HOST_PER_MINUTE = 10,

    KEPT_ANSWERS = 64,
    KEPT_FAILURES = 4096,
    ANSWER_LIFE = HOUR,
    FINAL_FAILURE_LIFE = HOUR,
    FAILURE_LIFE = MINUTE,
    OUTAGE_GAP = 12 * HOUR, /* failures that are further apart are not of the same outage */
};

/* What is remembered about a URL. It never changes. */
typedef struct {
    int64_t at, life;
    GPtrArray *cas; /* NULL for a failure */
    char *why_not;
    bool is_final;
    int64_t failing_since;
} Outcome;

typedef struct {
    const char *url, *host;
} Request;

struct PkiIssuerFetcher {
    PkiFetcherSettings settings;
    GMutex lock; /* for all that follows */
    GCond has_ended;
    Lru *answers, *failures; /* from a URL to its Outcome; apart, so that failures evict no answer */
    GPtrArray *running;      /* of Request, borrowed */
    unsigned threads;
    int64_t minute_start;
    GPtrArray *minute_hosts; /* the host of each request since then */
};

static void outcome_clear(void *data)
{
    Outcome *outcome = data;

    g_clear_pointer(&outcome->cas, g_ptr_array_unref);
    g_free(outcome->why_not);
}

static void outcome_unref(void *outcome)
{
    g_atomic_rc_box_release_full(outcome, outcome_clear);
}
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Outcome, outcome_unref)

PkiIssuerFetcher *pki_issuer_fetcher_new(const PkiFetcherSettings *settings)
{
    PkiIssuerFetcher *fetcher = g_new0(PkiIssuerFetcher, 1);

    fetcher->settings = *settings;
    g_mutex_init(&fetcher->lock);
    g_cond_init(&fetcher->has_ended);
    fetcher->answers =
        lru_new((size_t)KEPT_ANSWERS * LRU_MIN_KEY_SIZE, g_atomic_rc_box_acquire, outcome_unref);
    fetcher->failures =
        lru_new((size_t)KEPT_FAILURES * LRU_MIN_KEY_SIZE, g_atomic_rc_box_acquire, outcome_unref);
    fetcher->running = g_ptr_array_new();
    fetcher->minute_hosts = g_ptr_array_new_with_free_func(g_free);
    return fetcher;
}

void pki_issuer_fetcher_free(PkiIssuerFetcher *fetcher)
{
    if (!fetcher)
        return;
    g_mutex_clear(&fetcher->lock);
    g_cond_clear(&fetcher->has_ended);
    lru_free(fetcher->answers);
    lru_free(fetcher->failures);
    g_ptr_array_unref(fetcher->running);
    g_ptr_array_unref(fetcher->minute_hosts);
    g_free(fetcher);
}

static Outcome *recall(PkiIssuerFetcher *fetcher, const char *url, int64_t now)
{
    Lru *memories[] = {fetcher->answers, fetcher->failures};

    for (size_t i = 0; i < G_N_ELEMENTS(memories); i++) {
        g_autoptr(Outcome) outcome = lru_find(memories[i], url, strlen(url));

        if (outcome && outcome->life > 0 && ABS(now - outcome->at) < outcome->life)
            return g_steal_pointer(&outcome);
    }
    return NULL;
}

/* Takes over the members of `new`. */
static Outcome *remember(PkiIssuerFetcher *fetcher, const char *url, Outcome new)
{
    g_autoptr(Outcome) failure = lru_find(fetcher->failures, url, strlen(url));
    g_autoptr(Outcome) answer = lru_find(fetcher->answers, url, strlen(url));
    bool continues = failure && new.at - failure->at < OUTAGE_GAP && !(answer && answer->at >= failure->at);

    new.failing_since = continues ? failure->failing_since : new.at;

    Outcome *outcome = g_atomic_rc_box_dup(sizeof new, &new);
    lru_replace(new.cas ? fetcher->answers : fetcher->failures, url, strlen(url), outcome);
    return outcome;
}

static bool may_connect(const char *address, unsigned port, const void *data)
{
    const PkiFetcherSettings *settings = data;

    return pki_address_is_public_web(address, port)
        || (settings->networks && settings->contain(settings->networks, address));
}

static Outcome download(const PkiFetcherSettings *settings, const char *url, int64_t now, long seconds)
{
    Outcome outcome = {now, ANSWER_LIFE};
    g_autoptr(GError) cause = NULL;
    HttpRequest http = {url,
                        .max_size = MAX_ANSWER_SIZE,
                        .seconds = seconds,
                        .guard = may_connect,
                        .guard_data = settings,
                        .is_final = &outcome.is_final};
    GByteArray *body = http_fetch(&http, &cause);
    g_autoptr(GBytes) answer = body ? g_byte_array_free_to_bytes(body) : NULL;

    /* An answer that cannot be read is not a final failure: it may be a page about maintenance. */
    outcome.cas = answer ? pki_issuer_parse_answer(answer, &cause) : NULL;
    if (!outcome.cas) {
        outcome.why_not = g_strdup(cause->message);
        outcome.life = outcome.is_final ? FINAL_FAILURE_LIFE : FAILURE_LIFE;
    }
    return outcome;
}

/* For counting only. All URLs whose host cannot be read share one count. */
static char *host_of(const char *url)
{
    g_autofree char *host = NULL;

    g_uri_split(url, G_URI_FLAGS_PARSE_RELAXED, NULL, NULL, &host, NULL, NULL, NULL, NULL, NULL);
    return g_ascii_strdown(host ? host : "", host ? (gssize)strlen(host) - g_str_has_suffix(host, ".") : 0);
}

static bool is_running(const PkiIssuerFetcher *fetcher, const char *url)
{
    for (unsigned i = 0; i < fetcher->running->len; i++)
        if (g_str_equal(((const Request *)fetcher->running->pdata[i])->url, url))
            return true;
    return false;
}

/* Counts the request if the limits allow it. */
static bool admit(PkiIssuerFetcher *fetcher, const Request *request, int64_t now)
{
    unsigned running = 0, recent = 0;

    if (ABS(now - fetcher->minute_start) >= MINUTE) {
        fetcher->minute_start = now;
        g_ptr_array_set_size(fetcher->minute_hosts, 0);
    }
    for (unsigned i = 0; i < fetcher->running->len; i++)
        running += g_str_equal(((const Request *)fetcher->running->pdata[i])->host, request->host);
    for (unsigned i = 0; i < fetcher->minute_hosts->len; i++)
        recent += g_str_equal(fetcher->minute_hosts->pdata[i], request->host);
    if (running >= MAX_HOST_REQUESTS || recent >= MAX_HOST_PER_MINUTE
        || fetcher->minute_hosts->len >= MAX_PER_MINUTE)
        return false;
    g_ptr_array_add(fetcher->minute_hosts, g_strdup(request->host));
    return true;
}

/* Called with the lock, which it releases while it waits. NULL if a limit stops it. */
static Outcome *fetch_or_wait(PkiIssuerFetcher *fetcher, const char *url, int64_t now, int64_t deadline)
{
    while (is_running(fetcher, url))
        if (!g_cond_wait_until(&fetcher->has_ended, &fetcher->lock, deadline))
            return NULL;

    Outcome *known = recall(fetcher, url, now);
    if (known)
        return known;

    g_autofree char *host = host_of(url);
    Request request = {url, host};
    int64_t seconds = MIN((deadline - g_get_monotonic_time()) / G_USEC_PER_SEC, REQUEST_SECONDS);
    if (seconds < 1 || !admit(fetcher, &request, now))
        return NULL;
    g_ptr_array_add(fetcher->running, &request);
    g_mutex_unlock(&fetcher->lock);

    Outcome outcome = download(&fetcher->settings, url, now, seconds);

    g_mutex_lock(&fetcher->lock);
    g_ptr_array_remove(fetcher->running, &request);
    g_cond_broadcast(&fetcher->has_ended);
    return remember(fetcher, url, outcome);
}

static Outcome *find_outcome(PkiIssuerFetcher *fetcher, const char *url, int64_t now, int64_t deadline)
{
    g_autoptr(GMutexLocker) locker G_GNUC_UNUSED = g_mutex_locker_new(&fetcher->lock);
    Outcome *outcome = recall(fetcher, url, now);

    if (!outcome && fetcher->threads < MAX_THREADS) {
        fetcher->threads++;
        outcome = fetch_or_wait(fetcher, url, now, deadline);
        fetcher->threads--;
    }
    /* Remembered without a life: it does not stop the next try, but it uses up the patience. */
    return outcome
        ? outcome
        : remember(fetcher, url, (Outcome){now, .why_not = g_strdup("the limit on fetches is reached")});
}

GPtrArray *pki_issuer_fetcher_get(PkiIssuerFetcher *fetcher, const char *url, int64_t now, int64_t *time_left,
                                  GError **error)
{
    int64_t deadline = g_get_monotonic_time() + *time_left;
    g_autoptr(Outcome) outcome = find_outcome(fetcher, url, now, deadline);

    *time_left = deadline - g_get_monotonic_time();
    if (outcome->cas)
        return g_ptr_array_ref(outcome->cas);
    if (outcome->is_final || outcome->at - outcome->failing_since < fetcher->settings.patience)
        return fail_null(error, outcome->is_final ? ERROR_UNTRUSTED : ERROR_NO_STATUS, "%s",
                         outcome->why_not);

    g_autofree char *since = text_time(outcome->failing_since);
    return fail_null(error, ERROR_UNTRUSTED, "%s, and each try since %s has failed", outcome->why_not, since);
}
