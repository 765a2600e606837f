/* The fetcher's memory and limits. The linker redirects http_fetch() to this file, so no network is used. */
#include "base/http_client.h"
#include "pki/trust/issuer_fetcher.h"
#include "tests/unit/pki/fixture.h"

#define URL "http://ca.invalid/ca.crt"
#define START INT64_C(1800000000)

enum {
    MINUTE = 60,
    HOUR = 3600,
};

static struct {
    enum {
        ANSWERS,
        DOWN,
        GONE
    } state;
    GBytes *answer;
    atomic_int requests;
    atomic_bool hangs;
    long seconds;
} server;

__typeof__(http_fetch) fake_fetch __asm__("__wrap_http_fetch");

GByteArray *fake_fetch(const HttpRequest *http, GError **error)
{
    g_assert_nonnull(http->guard);
    server.requests++;
    if (!server.hangs)
        server.seconds = http->seconds;
    while (server.hangs)
        g_usleep(1000);
    *http->is_final = server.state == GONE;
    if (server.state != ANSWERS)
        return fail_null(error, ERROR_NO_STATUS, "no luck");
    return g_bytes_unref_to_array(g_bytes_ref(server.answer));
}

static PkiIssuerFetcher *start(int state)
{
    shell("ca root root");
    g_clear_pointer(&server.answer, g_bytes_unref);
    server.answer = pki_cert_der(cert_in("root.pem"));
    server.state = state;
    server.requests = 0;
    return pki_issuer_fetcher_new(&(PkiFetcherSettings){.patience = HOUR});
}

static bool get_within(PkiIssuerFetcher *fetcher, const char *url, int64_t after, int64_t time_left,
                       GError **error)
{
    g_autoptr(GPtrArray) cas = pki_issuer_fetcher_get(fetcher, url, START + after, &time_left, error);

    return cas && cas->len == 1;
}

static bool get(PkiIssuerFetcher *fetcher, const char *url, int64_t after, GError **error)
{
    return get_within(fetcher, url, after, G_TIME_SPAN_MINUTE, error);
}

static bool get_numbered(PkiIssuerFetcher *fetcher, int host, int path, int64_t after, GError **error)
{
    g_autofree char *url = g_strdup_printf("http://%s%d.invalid%s/%d", path % 2 ? "CA" : "ca", host,
                                           path % 3 ? "" : ".:80", path);

    return get(fetcher, url, after, error);
}

static void test_an_answer_is_remembered_for_an_hour(void)
{
    g_autoptr(PkiIssuerFetcher) fetcher = start(ANSWERS);

    assert_passes(get(fetcher, URL, 0, &error));
    assert_passes(get(fetcher, URL, HOUR - 1, &error));
    g_assert_cmpint(server.requests, ==, 1);
    assert_passes(get(fetcher, URL, HOUR, &error));
    assert_passes(get(fetcher, URL, HOUR + 1, &error));
    g_assert_cmpint(server.requests, ==, 2);
}

static void test_a_failure_is_remembered_for_a_minute(void)
{
    g_autoptr(PkiIssuerFetcher) fetcher = start(DOWN);

    assert_refused(get(fetcher, URL, 0, &error), ERROR_NO_STATUS, "no luck");
    server.state = ANSWERS;
    assert_refused(get(fetcher, URL, MINUTE - 1, &error), ERROR_NO_STATUS, "no luck");
    assert_passes(get(fetcher, URL, MINUTE, &error));
}

static void test_a_final_failure_is_remembered_for_an_hour(void)
{
    g_autoptr(PkiIssuerFetcher) fetcher = start(GONE);

    assert_refused(get(fetcher, URL, 0, &error), ERROR_UNTRUSTED, "no luck");
    server.state = ANSWERS;
    assert_refused(get(fetcher, URL, HOUR - 1, &error), ERROR_UNTRUSTED, "no luck");
    assert_passes(get(fetcher, URL, HOUR, &error));
}

static void test_an_address_that_keeps_failing_counts_as_dead_until_it_answers(void)
{
    g_autoptr(PkiIssuerFetcher) fetcher = start(DOWN);

    assert_refused(get(fetcher, URL, 0, &error), ERROR_NO_STATUS, "no luck");
    assert_refused(get(fetcher, URL, HOUR - MINUTE, &error), ERROR_NO_STATUS, "no luck");
    assert_refused(get(fetcher, URL, HOUR, &error), ERROR_UNTRUSTED, "each try since");
    server.state = ANSWERS;
    assert_passes(get(fetcher, URL, HOUR + MINUTE, &error));
    server.state = DOWN;
    assert_refused(get(fetcher, URL, 2 * HOUR + MINUTE, &error), ERROR_NO_STATUS, "no luck");
}

static void test_failures_that_are_days_apart_are_not_one_outage(void)
{
    g_autoptr(PkiIssuerFetcher) fetcher = start(DOWN);

    assert_refused(get(fetcher, URL, 0, &error), ERROR_NO_STATUS, "no luck");
    assert_refused(get(fetcher, URL, 2 * DAY, &error), ERROR_NO_STATUS, "no luck");
}

static void test_one_host_gets_ten_requests_a_minute(void)
{
    g_autoptr(PkiIssuerFetcher) fetcher = start(ANSWERS);

    for (int path = 0; path < 10; path++)
        assert_passes(get_numbered(fetcher, 0, path, 0, &error));
    assert_refused(get_numbered(fetcher, 0, 10, MINUTE - 1, &error), ERROR_NO_STATUS, "limit on fetches");
    assert_passes(get_numbered(fetcher, 1, 10, MINUTE - 1, &error));
    assert_passes(get_numbered(fetcher, 0, 10, MINUTE, &error));
}

static void test_a_flood_of_hosts_gets_sixty_requests_a_minute_and_evicts_no_answer(void)
{
    g_autoptr(PkiIssuerFetcher) fetcher = start(ANSWERS);

    assert_passes(get(fetcher, URL, 0, &error));
    server.state = DOWN;
    for (int host = 0; host < 5000; host++)
        assert_refused(get_numbered(fetcher, host, 0, 1, &error), ERROR_NO_STATUS,
                       host < 59 ? "no luck" : "limit on fetches");
    assert_passes(get(fetcher, URL, 2, &error));
    g_assert_cmpint(server.requests, ==, 60);
}

static void test_a_request_gets_no_more_time_than_the_message_has_left(void)
{
    g_autoptr(PkiIssuerFetcher) fetcher = start(ANSWERS);

    assert_refused(get_within(fetcher, URL, 0, G_TIME_SPAN_SECOND / 2, &error), ERROR_NO_STATUS, "limit");
    assert_passes(get_within(fetcher, URL, 0, 3 * G_TIME_SPAN_SECOND, &error));
    g_assert_cmpint(server.seconds, <=, 3);
    assert_passes(get_numbered(fetcher, 0, 0, 0, &error));
    g_assert_cmpint(server.seconds, ==, 5);
}

typedef struct {
    PkiIssuerFetcher *fetcher;
    int host, path;
    GThread *thread;
} Caller;

static void *call(void *data)
{
    const Caller *caller = data;

    return GINT_TO_POINTER(get_numbered(caller->fetcher, caller->host, caller->path, 0, NULL));
}

static void begin_call(Caller *caller, PkiIssuerFetcher *fetcher, int host, int path, int requests)
{
    *caller = (Caller){fetcher, host, path};
    caller->thread = g_thread_new("caller", call, caller);
    while (server.requests < requests)
        g_usleep(1000);
}

static void test_a_thread_does_not_wait_when_a_host_or_the_fetcher_is_busy(void)
{
    g_autoptr(PkiIssuerFetcher) fetcher = start(ANSWERS);
    Caller callers[8];

    assert_passes(get(fetcher, URL, 0, &error));
    server.hangs = true;
    for (int i = 0; i < 8; i++) {
        begin_call(&callers[i], fetcher, i / 2, i, i + 2);
        if (i == 1)
            assert_refused(get_numbered(fetcher, 0, 9, 0, &error), ERROR_NO_STATUS, "limit on fetches");
    }
    assert_refused(get_numbered(fetcher, 9, 9, 0, &error), ERROR_NO_STATUS, "limit on fetches");
    assert_passes(get(fetcher, URL, 0, &error));
    server.hangs = false;
    for (int i = 0; i < 8; i++)
        g_assert_true(g_thread_join(callers[i].thread));
    assert_passes(get_numbered(fetcher, 9, 9, 0, &error));
}

static void test_threads_that_need_the_same_address_share_one_request(void)
{
    g_autoptr(PkiIssuerFetcher) fetcher = start(ANSWERS);
    Caller callers[5];

    server.hangs = true;
    for (int i = 0; i < 5; i++)
        begin_call(&callers[i], fetcher, 0, 0, 1);
    g_usleep(50 * G_TIME_SPAN_MILLISECOND);
    server.hangs = false;
    for (int i = 0; i < 5; i++)
        g_assert_true(g_thread_join(callers[i].thread));
    g_assert_cmpint(server.requests, ==, 1);
}

int main(int argc, char **argv)
{
    static const Test tests[] = {
        TEST(test_an_answer_is_remembered_for_an_hour),
        TEST(test_a_failure_is_remembered_for_a_minute),
        TEST(test_a_final_failure_is_remembered_for_an_hour),
        TEST(test_an_address_that_keeps_failing_counts_as_dead_until_it_answers),
        TEST(test_failures_that_are_days_apart_are_not_one_outage),
        TEST(test_one_host_gets_ten_requests_a_minute),
        TEST(test_a_flood_of_hosts_gets_sixty_requests_a_minute_and_evicts_no_answer),
        TEST(test_a_request_gets_no_more_time_than_the_message_has_left),
        TEST(test_a_thread_does_not_wait_when_a_host_or_the_fetcher_is_busy),
        TEST(test_threads_that_need_the_same_address_share_one_request),
        {NULL},
    };

    return run_tests(argc, argv, tests);
}
