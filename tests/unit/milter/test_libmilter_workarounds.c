/* The workarounds change the calls that libmilter makes, and no others. This program makes the same calls
 * from outside libmilter. The end-to-end tests of the daemon cover libmilter's own accept(), sigwait() and
 * pthread_create(). */
#include "milter/monitor/log.h"
#include "milter/mta/libmilter_workarounds.h"

#include <fcntl.h>
#include <libmilter/mfapi.h>
#include <netinet/in.h>
#include <pthread.h>
#include <signal.h>
#include <sys/resource.h>
#include <syslog.h>
#include <unistd.h>

#define PATIENCE (20 * G_TIME_SPAN_SECOND)

/* Returns true in a child process that has the workarounds on, and false in the parent once the child passed.
 */
static bool in_a_child(void)
{
    if (!g_test_subprocess()) {
        g_test_trap_subprocess(NULL, PATIENCE, 0);
        g_test_trap_assert_passed();
        return false;
    }
    milter_log_start();
    milter_log_choose(CONFIG_LOG_STDERR, CONFIG_LOG_TEXT);
    milter_libmilter_workarounds_start();
    return true;
}

static void test_another_caller_of_sigwait_gets_its_signal(void)
{
    sigset_t signals;
    int number = 0;

    if (!in_a_child())
        return;
    sigemptyset(&signals);
    sigaddset(&signals, SIGTERM);
    g_assert_cmpint(pthread_sigmask(SIG_BLOCK, &signals, NULL), ==, 0);
    g_assert_cmpint(raise(SIGTERM), ==, 0);
    g_assert_cmpint(sigwait(&signals, &number), ==, 0);
    g_assert_cmpint(number, ==, SIGTERM);
}

static void test_another_caller_of_accept_gets_a_plain_descriptor(void)
{
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    socklen_t size = sizeof address;

    if (!in_a_child())
        return;
    int server = socket(AF_INET, SOCK_STREAM, 0), client = socket(AF_INET, SOCK_STREAM, 0);
    g_assert_cmpint(bind(server, (struct sockaddr *)&address, size), ==, 0);
    g_assert_cmpint(listen(server, 1), ==, 0);
    g_assert_cmpint(getsockname(server, (struct sockaddr *)&address, &size), ==, 0);
    g_assert_cmpint(connect(client, (struct sockaddr *)&address, size), ==, 0);
    g_assert_cmpint(fcntl(accept(server, NULL, NULL), F_GETFD), ==, 0); /* only libmilter's gets FD_CLOEXEC */
}

static void *echo(void *data)
{
    return data;
}

static void test_another_caller_of_pthread_create_can_join_its_thread(void)
{
    pthread_t thread = 0;
    void *result = NULL;

    if (!in_a_child())
        return;
    g_assert_cmpint(pthread_create(&thread, NULL, echo, &result), ==, 0);
    g_assert_cmpint(pthread_join(thread, &result), ==, 0);
    g_assert_true(result == &result);
}

/* LOG_PERROR shows what the C library gets. Without descriptors, it cannot reach this machine's syslog. */
static void test_only_libmilter_s_syslog_goes_into_our_log(void)
{
    struct rlimit limit;

    if (!in_a_child()) {
        g_test_trap_assert_stderr("module: no token\nlibmilter: error: *version mismatch*\n");
        return;
    }
    g_assert_cmpint(getrlimit(RLIMIT_NOFILE, &limit), ==, 0);
    g_assert_cmpint(setrlimit(RLIMIT_NOFILE, &(struct rlimit){0, limit.rlim_max}), ==, 0);
    openlog("module", LOG_PERROR, LOG_USER);
    syslog(LOG_ERR, "no %s", "token");
    g_assert_cmpint(smfi_register((struct smfiDesc){.xxfi_version = 1}), ==, MI_FAILURE);
    g_assert_cmpint(setrlimit(RLIMIT_NOFILE, &limit), ==, 0);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/libmilter-workarounds/sigwait", test_another_caller_of_sigwait_gets_its_signal);
    g_test_add_func("/libmilter-workarounds/accept", test_another_caller_of_accept_gets_a_plain_descriptor);
    g_test_add_func("/libmilter-workarounds/pthread_create",
                    test_another_caller_of_pthread_create_can_join_its_thread);
    g_test_add_func("/libmilter-workarounds/syslog", test_only_libmilter_s_syslog_goes_into_our_log);
    return g_test_run();
}
