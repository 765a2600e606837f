/* libmilter stops on SIGHUP, takes up to 5 s to notice any signal, and does not wait for callbacks. So it
 * runs in a second thread, and the first one, which Linux prefers for a signal, decides when to stop. */
#include "milter/mta/server.h"

#include "base/spool.h"
#include "base/text.h"
#include "milter/mta/account.h"
#include "milter/mta/callbacks.h"
#include "milter/mta/gate.h"
#include "milter/mta/listener.h"
#include "milter/mta/log.h"
#include "milter/mta/notify.h"
#include "milter/mta/opener.h"
#include "milter/review.h"
#include "pki/cert_cache.h"
#include "pki/http.h"

#include <errno.h>
#include <libmilter/mfapi.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/resource.h>
#include <unistd.h>

static sem_t wake;
static unsigned stop_timeout; /* of the policy in force */
static atomic_bool stopping, reloading, libmilter_failed;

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

static void on_signal(int number)
{
    int saved = errno;

    *(number == SIGUSR1 ? &reloading : &stopping) = true;
    sem_post(&wake);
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
    sigaction(SIGUSR1, &handle, NULL);
}

static void *serve(G_GNUC_UNUSED void *data)
{
    libmilter_failed = smfi_main() != MI_SUCCESS;
    stopping = true;
    sem_post(&wake);
    return NULL;
}

/* The first thread must not block SIGHUP even for a moment, or libmilter's sigwait() could get it. */
static void unblock_signals(void)
{
    sigset_t none;

    sigemptyset(&none);
    pthread_sigmask(SIG_SETMASK, &none, NULL);
}

static MilterGateway *load(const char *policy_path, GError **error)
{
    MilterGateway *gateway = milter_gateway_load(policy_path, error);
    g_auto(GStrv) warnings = gateway ? milter_review_files(gateway) : NULL;

    for (char **warning = warnings; warning && *warning; warning++) {
        g_autofree char *printable = text_printable(*warning);
        milter_log("warning: %s", printable);
    }
    return gateway;
}

/* The settings that are used once, at the start. */
static char *fixed_settings(const Config *config)
{
    return g_strdup_printf("%s\n%o\n%s\n%s", config->socket, config->socket_mode, config->state,
                           config->user ? config->user : "");
}

static void put_in_force(MilterGateway *gateway)
{
    stop_timeout = gateway->config->stop_timeout;
    spool_set_memory(gateway->config->spool_memory);
    milter_gate_open(gateway);
}

static void reload(const char *policy_path, const char *fixed)
{
    g_autoptr(GError) error = NULL;

    milter_notify_reloading();
    milter_opener_refresh();
    g_autoptr(MilterGateway) gateway = load(policy_path, &error);
    if (!gateway) {
        g_autofree char *printable = text_printable(error->message);
        milter_log("reload failed, and the old policy stays in force: %s", printable);
        milter_notify_reloaded(error);
        return;
    }

    g_autofree char *wanted = fixed_settings(gateway->config);
    if (!g_str_equal(wanted, fixed))
        milter_log("warning: socket, socket_mode, state and user keep their old values until a restart");
    pki_cert_cache_clear();
    put_in_force(gateway);
    milter_log("reloaded the policy and the keys");
    milter_notify_reloaded(NULL);
}

static bool change_user(MilterGateway *gateway, const MilterAccount *account, GError **error)
{
    const Config *config = gateway->config;

    if (geteuid() == 0
        && !(milter_account_give_state(account, config->state, error)
             && milter_listener_give(account->uid, account->gid, error)
             && milter_opener_start(gateway, error)))
        return false;
    if (!milter_account_become(account, error))
        return false;
    if (!milter_listener_is_reachable())
        milter_log("warning: the user %s cannot reach %s, so slow messages can hold up others; let it enter "
                   "the socket's folder",
                   config->user, config->socket);
    return access(config->state, R_OK | W_OK | X_OK) == 0 || errno == ENOENT
        || fail(error, ERROR_USAGE,
                "the user %s cannot write in the state folder %s: %s; give it a folder of its own that it "
                "can reach",
                config->user, config->state, g_strerror(errno));
}

static void remove_socket(void)
{
    milter_listener_remove();
    milter_opener_stop();
}

static bool prepare(MilterGateway *gateway, GError **error)
{
    const Config *config = gateway->config;
    g_autoptr(MilterAccount) account = config->user ? milter_account_find(config, error) : NULL;

    if ((config->user && !account) || !milter_callbacks_register(error)
        || !milter_listener_open(config, error))
        return false;
    if ((!account || change_user(gateway, account, error)) && prepare_spool(config, error))
        return true;
    remove_socket();
    return false;
}

/* The socket file goes first, so that a successor can start while the messages in hand are finished. */
static void stop(void)
{
    milter_notify_stopping(stop_timeout);
    milter_gate_stop_admitting();
    remove_socket();
    milter_log("stopping");

    unsigned late = milter_gate_close(stop_timeout);
    if (late > 0)
        milter_log("warning: stop_timeout is over; messages still arriving, which the MTA will defer: %u",
                   late);
}

bool milter_server_run(const char *policy_path, GError **error)
{
    sem_init(&wake, 0, 0);
    set_signal_actions();
    unblock_signals();
    raise_descriptor_limit();

    g_autoptr(MilterGateway) gateway = load(policy_path, error);
    if (!gateway || !pki_http_load(error) || !prepare(gateway, error))
        return false;

    g_autofree char *fixed = fixed_settings(gateway->config);
    put_in_force(gateway);
    g_autoptr(GThread) thread = g_thread_try_new("libmilter", serve, NULL, error);
    if (thread) {
        milter_log("sealgate " SEALGATE_VERSION " listening on %s", gateway->config->socket);
        milter_notify_ready(gateway->config->socket);
        g_clear_pointer(&gateway, milter_gateway_unref); /* so that a reload frees its keys */
        while (!stopping)
            if (sem_wait(&wake) == 0 && !stopping && atomic_exchange(&reloading, false))
                reload(policy_path, fixed);
    }
    stop();
    return thread
        && (!libmilter_failed || fail(error, ERROR_SYSTEM, "libmilter gave up; it tells syslog the reason"));
}
