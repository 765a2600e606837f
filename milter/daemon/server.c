/* libmilter would stop on SIGHUP, takes up to 5 s to notice a signal, and does not wait for its callbacks. So
 * it runs in a second thread and never gets a signal, and the main thread decides when to stop. */
#include "milter/daemon/server.h"

#include "base/http_client.h"
#include "base/spool.h"
#include "base/warning.h"
#include "milter/daemon/privileges.h"
#include "milter/daemon/privsep_helper.h"
#include "milter/daemon/refresh.h"
#include "milter/daemon/reload.h"
#include "milter/daemon/signals.h"
#include "milter/daemon/store_record.h"
#include "milter/daemon/systemd.h"
#include "milter/monitor/counters.h"
#include "milter/monitor/glib_log.h"
#include "milter/monitor/log.h"
#include "milter/monitor/monitor.h"
#include "milter/mta/callbacks.h"
#include "milter/mta/in_flight.h"
#include "milter/mta/libmilter_workarounds.h"
#include "milter/mta/listener.h"
#include "milter/mta/memory_limit.h"
#include "milter/mta/thread_queue.h"
#include "milter/pass/stamp_key.h"

#include <errno.h>
#include <libmilter/mfapi.h>
#include <stdatomic.h>
#include <sys/resource.h>
#include <unistd.h>

static atomic_bool libmilter_failed;

static bool prepare_spool(const Config *config, GError **error)
{
    g_autofree char *spool = g_build_filename(config->state, "spool", NULL);

    if (g_mkdir_with_parents(spool, 0700) != 0)
        return fail_errno(error, "cannot make %s in the state folder", spool);
    spool_set_directory(spool);
    return spool_check_directory(error);
}

static bool prepare_stamp_key(const Config *config, GError **error)
{
    g_auto(Secret) key = {0};

    return !config->gate.host || milter_stamp_key(config->state, &key, error);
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

static void *serve(G_GNUC_UNUSED void *data)
{
    libmilter_failed = smfi_main() != MI_SUCCESS;
    milter_signals_request_stop();
    return NULL;
}

static bool prepare_privilege_drop(MilterGateway *gateway, const ConfigAccount *account, GError **error)
{
    return milter_privileges_chown_state(account, gateway->config->state, error)
        && milter_listener_chown(account->uid, account->gid, error) && milter_privsep_start(gateway, error);
}

static bool change_user(const Config *config, const ConfigAccount *account, GError **error)
{
    if (!milter_privileges_drop(account, error))
        return false;
    if (!milter_listener_is_reachable())
        warning_report("the user %s cannot reach %s, so slow messages can delay others; give that user "
                       "permission to enter the socket's folder",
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

    if ((config->user && !account)
        || !milter_callbacks_register((MilterRefresh){milter_refresh_is_due, milter_refresh_wait}, error)
        || !milter_listener_open(config, error))
        return false;
    milter_store_record_at_start(config);
    if ((!account || geteuid() != 0 || prepare_privilege_drop(gateway, account, error))
        && milter_monitor_open(config, error) && (!account || change_user(config, account, error))
        && prepare_spool(config, error) && prepare_stamp_key(config, error))
        return true;
    remove_socket();
    return false;
}

/* Returns when the milter is to stop. Messages may have asked for a refresh during a reload. */
static void serve_requests(const char *policy_path)
{
    for (MilterRequest request; (request = milter_signals_wait()) != MILTER_REQUEST_STOP;) {
        if (request == MILTER_REQUEST_RELOAD)
            milter_reload(policy_path);
        milter_refresh();
    }
}

static unsigned current_stop_timeout(void)
{
    g_autoptr(MilterGateway) gateway = milter_in_flight_ref_gateway();

    return gateway->config->stop_timeout;
}

/* The socket file is removed first, so that a new milter can start while this one finishes its messages. */
static void stop(void)
{
    unsigned stop_timeout = current_stop_timeout();

    milter_refresh_stop();
    milter_systemd_stopping(stop_timeout);
    milter_in_flight_stop_accepting();
    milter_monitor_stopping();
    remove_socket();
    milter_log_event(MILTER_EVENT_STOPPING, "stopping");

    unsigned late = milter_in_flight_drain(stop_timeout);
    if (late > 0)
        warning_report("stop_timeout is over; the MTA will defer the messages that are still arriving: %u",
                       late);
}

bool milter_server_run(const char *policy_path, GError **error)
{
    milter_log_start();
    milter_glib_log_start();
    milter_observer_add(milter_count_message);
    milter_observer_add(milter_log_message);
    milter_libmilter_workarounds_start();
    milter_signals_start();
    raise_descriptor_limit();
    milter_memory_prepare();

    g_autoptr(MilterGateway) gateway = milter_reload_read_first(policy_path, error);
    if (!gateway || !http_load(error) || !prepare(gateway, error))
        return false;

    milter_memory_divide();
    milter_reload_use_first(gateway);

    MilterMonitored monitored = {milter_in_flight_ref_gateway, milter_in_flight_count};
    g_autoptr(GThread) thread = milter_monitor_start(monitored, error) && milter_thread_queue_start(error)
        ? g_thread_try_new("libmilter", serve, NULL, error)
        : NULL;
    if (thread) {
        milter_log_event(MILTER_EVENT_LISTENING, "sealgate " SEALGATE_VERSION " listening on %s",
                         gateway->config->socket);
        milter_systemd_ready();
        g_clear_pointer(&gateway, milter_gateway_unref); /* so that a reload frees its keys */
        serve_requests(policy_path);
    }
    stop();
    return thread
        && (!libmilter_failed
            || fail(error, ERROR_SYSTEM, "libmilter stopped with an error; the log has its reason"));
}
