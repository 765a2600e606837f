/* libmilter stops on SIGHUP, takes up to 5 s to notice any signal, and does not wait for callbacks. So it
 * runs in a second thread, and the first one, which Linux prefers for a signal, decides when to stop. */
#include "milter/mta/server.h"

#include "base/spool.h"
#include "milter/mta/callbacks.h"
#include "milter/mta/gate.h"
#include "milter/mta/listener.h"
#include "milter/mta/log.h"

#include <errno.h>
#include <libmilter/mfapi.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/resource.h>

static sem_t stop;
static atomic_bool libmilter_failed;

static bool prepare_spool(const Config *config, GError **error)
{
    g_autofree char *spool = g_build_filename(config->state, "spool", NULL);

    if (g_mkdir_with_parents(spool, 0700) != 0)
        return fail_errno(error, "cannot make %s in the state folder", spool);
    spool_set_directory(spool);
    return spool_check_directory(error);
}

/* Every large copy of a message holds a spool file open. */
static void raise_descriptor_limit(void)
{
    struct rlimit limit;

    if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}

static void on_signal(G_GNUC_UNUSED int number)
{
    int saved = errno;

    sem_post(&stop);
    errno = saved;
}

static void set_signal_actions(void)
{
    const struct sigaction ignore = {.sa_handler = SIG_IGN};
    const struct sigaction handle = {.sa_handler = on_signal, .sa_flags = SA_RESTART | SA_NODEFER};

    sigaction(SIGHUP, &ignore, NULL);
    sigaction(SIGPIPE, &ignore, NULL);
    sigaction(SIGXFSZ, &ignore, NULL); /* a spool file past the size limit is a 451, like a full disk */
    sigaction(SIGTERM, &handle, NULL);
    sigaction(SIGINT, &handle, NULL);
}

static void *serve(G_GNUC_UNUSED void *data)
{
    libmilter_failed = smfi_main() != MI_SUCCESS;
    sem_post(&stop);
    return NULL;
}

/* The first thread must not block SIGHUP even for a moment, or libmilter's sigwait() could get it. */
static void unblock_signals(void)
{
    sigset_t none;

    sigemptyset(&none);
    pthread_sigmask(SIG_SETMASK, &none, NULL);
}

bool milter_server_run(const MilterGateway *gateway, GError **error)
{
    sem_init(&stop, 0, 0);
    set_signal_actions();
    unblock_signals();
    raise_descriptor_limit();
    if (!prepare_spool(gateway->config, error) || !milter_callbacks_register(error)
        || !milter_listener_open(gateway->config, error))
        return false;

    milter_gate_open(gateway);
    g_autoptr(GThread) thread = g_thread_try_new("libmilter", serve, NULL, error);
    if (thread) {
        milter_log("sealgate " SEALGATE_VERSION " listening on %s", gateway->config->socket);
        while (sem_wait(&stop) != 0 && errno == EINTR)
            continue;
        milter_log("stopping");
    }
    milter_listener_remove();
    milter_gate_close();
    return thread
        && (!libmilter_failed || fail(error, ERROR_SYSTEM, "libmilter gave up; it tells syslog the reason"));
}
