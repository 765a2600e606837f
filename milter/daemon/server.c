/* libmilter stops on SIGHUP, takes up to 5 s to notice any signal, and does not wait for callbacks. So it
 * runs in a second thread and is given no signal, and the first thread decides when to stop. */
#include "milter/daemon/server.h"

#include "base/http_client.h"
#include "base/spool.h"
#include "base/warning.h"
#include "milter/admin/check.h"
#include "milter/daemon/privileges.h"
#include "milter/daemon/privsep_helper.h"
#include "milter/daemon/systemd.h"
#include "milter/monitor/glib_log.h"
#include "milter/monitor/log.h"
#include "milter/monitor/monitor.h"
#include "milter/mta/callbacks.h"
#include "milter/mta/in_flight.h"
#include "milter/mta/libmilter_workarounds.h"
#include "milter/mta/listener.h"
#include "milter/mta/memory_limit.h"
#include "milter/mta/size_limit.h"
#include "milter/mta/thread_queue.h"
#include "pki/cert/cache.h"

#include <errno.h>
#include <libmilter/mfapi.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <sys/resource.h>
#include <syslog.h>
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

/* Whoever has started us may have blocked some. */
static void unblock_signals(void)
{
    sigset_t none;

    sigemptyset(&none);
    pthread_sigmask(SIG_SETMASK, &none, NULL);
}

/* syslog() tells nobody when its lines are lost. */
static void choose_log(const Config *config)
{
    if (config->log == CONFIG_LOG_SYSLOG && access(_PATH_LOG, W_OK) != 0) {
        int failure = errno;

        milter_log_choose(CONFIG_LOG_STDERR, config->log_format);
        warning_report("the log is lost for as long as " _PATH_LOG " cannot be used: %s; start a syslog "
                       "daemon, or set log = stderr",
                       g_strerror(failure));
    }
    milter_log_choose(config->log, config->log_format);
    milter_privsep_choose_log(config->log, config->log_format);
}

static void log_findings(const MilterGateway *gateway)
{
    g_auto(GStrv) findings = milter_review_files(gateway);

    for (char **finding = findings; *finding; finding++)
        warning_report("%s", *finding);
}

/* The settings that are used once, at the start. */
static struct {
    char *socket, *state, *user;
    unsigned socket_mode;
} fixed;

static void fix_settings(const Config *config)
{
    fixed.socket = g_strdup(config->socket);
    fixed.state = g_strdup(config->state);
    fixed.user = g_strdup(config->user);
    fixed.socket_mode = config->socket_mode;
}

/* Returns whether that has changed it. */
static bool restore(char **setting, const char *value)
{
    g_autofree char *wanted = *setting;

    *setting = g_strdup(value);
    return g_strcmp0(wanted, value) != 0;
}

/* A new `state` would bring an empty store, and with it plaintext under if-possible. */
static MilterGateway *load_again(const char *policy_path, bool *needs_restart, GError **error)
{
    Config *config = milter_policy_load(policy_path, error);

    if (!config)
        return NULL;
    *needs_restart = config->socket_mode != fixed.socket_mode;
    *needs_restart |= restore(&config->socket, fixed.socket);
    *needs_restart |= restore(&config->state, fixed.state);
    *needs_restart |= restore(&config->user, fixed.user);
    return milter_gateway_new(config, error);
}

static struct timespec now(void)
{
    struct timespec moment;

    clock_gettime(CLOCK_REALTIME, &moment);
    return moment;
}

static void put_in_force(MilterGateway *gateway, struct timespec read_at)
{
    milter_listener_date(read_at);
    stop_timeout = gateway->config->stop_timeout;
    spool_set_memory(MIN(gateway->config->spool_memory, milter_memory_for_content()));
    milter_in_flight_open(gateway);
    milter_monitor_loaded(gateway->config);
    milter_systemd_describe(gateway->config->socket, gateway->config->mode == CONFIG_OBSERVE);
}

static void reload(const char *policy_path)
{
    g_autoptr(GError) error = NULL;
    struct timespec read_at = now();
    bool needs_restart = false;

    milter_systemd_reloading();
    milter_privsep_refresh();
    g_autoptr(MilterGateway) gateway = load_again(policy_path, &needs_restart, &error);
    if (!gateway) {
        milter_privsep_explain(&error);
        milter_monitor_loaded(NULL);
        milter_log_event(MILTER_EVENT_RELOAD_FAILED, "reload failed, and the old policy stays in force: %s",
                         error->message);
        milter_systemd_reloaded(error);
        return;
    }

    choose_log(gateway->config);
    log_findings(gateway);
    if (needs_restart)
        warning_report("socket, socket_mode, state and user keep their old values until a restart");
    pki_cert_cache_clear();
    milter_size_limit_forget();
    put_in_force(gateway, read_at);
    milter_log_event(MILTER_EVENT_RELOADED, "reloaded the policy and the keys");
    milter_systemd_reloaded(NULL);
}

static bool hand_over(MilterGateway *gateway, const ConfigAccount *account, GError **error)
{
    return milter_privileges_give_state(account, gateway->config->state, error)
        && milter_listener_give(account->uid, account->gid, error) && milter_privsep_start(gateway, error);
}

static bool change_user(const Config *config, const ConfigAccount *account, GError **error)
{
    if (!milter_privileges_drop(account, error))
        return false;
    if (!milter_listener_is_reachable())
        warning_report("the user %s cannot reach %s, so slow messages can hold up others; let it enter "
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
    milter_privsep_stop();
}

static bool prepare(MilterGateway *gateway, GError **error)
{
    const Config *config = gateway->config;
    g_autoptr(ConfigAccount) account = config->user ? config_account_find(config, error) : NULL;

    if ((config->user && !account) || !milter_callbacks_register(error)
        || !milter_listener_open(config, error))
        return false;
    if ((!account || geteuid() != 0 || hand_over(gateway, account, error))
        && milter_monitor_open(config, error) && (!account || change_user(config, account, error))
        && prepare_spool(config, error))
        return true;
    remove_socket();
    return false;
}

/* The socket file goes first, so that a successor can start while the messages in hand are finished. */
static void stop(void)
{
    milter_systemd_stopping(stop_timeout);
    milter_in_flight_stop_admitting();
    milter_monitor_stopping();
    remove_socket();
    milter_log_event(MILTER_EVENT_STOPPING, "stopping");

    unsigned late = milter_in_flight_close(stop_timeout);
    if (late > 0)
        warning_report("stop_timeout is over; messages still arriving, which the MTA will defer: %u", late);
}

/* The log is chosen before the keys are read, as their faults belong in it. */
static MilterGateway *load_first(const char *policy_path, GError **error)
{
    Config *config = milter_policy_load(policy_path, error);

    if (!config)
        return NULL;
    choose_log(config);

    MilterGateway *gateway = milter_gateway_new(config, error);
    if (gateway)
        log_findings(gateway);
    return gateway;
}

bool milter_server_run(const char *policy_path, GError **error)
{
    milter_log_start();
    milter_glib_log_start();
    milter_libmilter_workarounds_start();
    sem_init(&wake, 0, 0);
    set_signal_actions();
    unblock_signals();
    raise_descriptor_limit();
    milter_memory_prepare();

    struct timespec read_at = now();
    g_autoptr(MilterGateway) gateway = load_first(policy_path, error);
    if (!gateway || !http_load(error) || !prepare(gateway, error))
        return false;

    milter_memory_divide();
    fix_settings(gateway->config);
    put_in_force(gateway, read_at);
    MilterMonitored monitored = {milter_in_flight_peek, milter_in_flight_count};
    g_autoptr(GThread) thread = milter_monitor_start(monitored, error) && milter_thread_queue_start(error)
        ? g_thread_try_new("libmilter", serve, NULL, error)
        : NULL;
    if (thread) {
        milter_log_event(MILTER_EVENT_LISTENING, "sealgate " SEALGATE_VERSION " listening on %s",
                         gateway->config->socket);
        milter_systemd_ready();
        g_clear_pointer(&gateway, milter_gateway_unref); /* so that a reload frees its keys */
        while (!stopping)
            if (sem_wait(&wake) == 0 && !stopping && atomic_exchange(&reloading, false))
                reload(policy_path);
    }
    stop();
    return thread
        && (!libmilter_failed || fail(error, ERROR_SYSTEM, "libmilter gave up; the log has its reason"));
}
