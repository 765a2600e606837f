#include "milter/daemon/reload.h"

#include "base/spool.h"
#include "base/warning.h"
#include "milter/admin/check.h"
#include "milter/daemon/privsep_helper.h"
#include "milter/daemon/refresh.h"
#include "milter/daemon/systemd.h"
#include "milter/monitor/log.h"
#include "milter/monitor/monitor.h"
#include "milter/mta/in_flight.h"
#include "milter/mta/listener.h"
#include "milter/mta/memory_limit.h"
#include "milter/mta/size_limit.h"
#include "pki/cert/cache.h"

#include <errno.h>
#include <syslog.h>
#include <unistd.h>

static struct timespec read_at; /* when the last load began */

/* syslog() does not report lost lines, so we check that it can work. */
static void choose_log(const Config *config)
{
    if (config->log == CONFIG_LOG_SYSLOG && access(_PATH_LOG, W_OK) != 0) {
        int failure = errno;

        milter_log_choose(CONFIG_LOG_STDERR, config->log_format);
        warning_report("log lines are lost while " _PATH_LOG " cannot be used: %s; start a syslog "
                       "daemon, or set log = stderr",
                       g_strerror(failure));
    }
    milter_log_choose(config->log, config->log_format);
    milter_privsep_choose_log(config->log, config->log_format);
}

static void log_findings(const MilterGateway *gateway)
{
    g_autoptr(GPtrArray) findings = finding_array_new();

    admin_check_files(gateway, findings);
    for (unsigned i = 0; i < findings->len; i++) {
        g_autofree char *text = finding_text(findings->pdata[i]);

        warning_report("%s", text);
    }
}

/* The settings that only a restart can change, with their values from the start. */
static struct {
    char *socket, *state, *user;
    unsigned socket_mode;
} fixed;

static void remember_settings(const Config *config)
{
    fixed.socket = g_strdup(config->socket);
    fixed.state = g_strdup(config->state);
    fixed.user = g_strdup(config->user);
    fixed.socket_mode = config->socket_mode;
}

/* Puts `value` back into a setting. Returns whether the new policy had another value. */
static bool restore(char **setting, const char *value)
{
    g_autofree char *wanted = *setting;

    *setting = g_strdup(value);
    return g_strcmp0(wanted, value) != 0;
}

/* `state` must keep its old value. A new folder would have an empty store, and if-possible rules would then
 * send plaintext. */
static MilterGateway *load_again(const char *policy_path, bool *needs_restart, GError **error)
{
    Config *config = milter_policy_load(policy_path, error);

    if (!config)
        return NULL;
    *needs_restart = config->socket_mode != fixed.socket_mode;
    *needs_restart |= restore(&config->socket, fixed.socket);
    *needs_restart |= restore(&config->state, fixed.state);
    *needs_restart |= restore(&config->user, fixed.user);
    return milter_gateway_new_watched(config, error);
}

static void make_current(MilterGateway *gateway)
{
    milter_listener_set_mtime(read_at);
    spool_set_memory(MIN(gateway->config->spool_memory, milter_memory_for_content()));
    milter_in_flight_set_gateway(gateway);
    milter_refresh_follow(gateway);
    milter_monitor_loaded(gateway->config);
    milter_systemd_set_status(gateway->config->socket, gateway->config->mode == CONFIG_OBSERVE);
}

void milter_reload(const char *policy_path)
{
    g_autoptr(GError) error = NULL;
    bool needs_restart = false;

    clock_gettime(CLOCK_REALTIME, &read_at);
    milter_systemd_reloading();
    milter_privsep_begin_reload();
    g_autoptr(MilterGateway) gateway = load_again(policy_path, &needs_restart, &error);
    milter_privsep_end_reload(gateway != NULL);
    if (!gateway) {
        milter_privsep_add_refusal(&error);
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
    make_current(gateway);
    milter_log_event(MILTER_EVENT_RELOADED, "reloaded the policy and the keys");
    milter_systemd_reloaded(NULL);
}

/* The log is chosen before the keys are read, so that errors in key files are logged there. */
MilterGateway *milter_reload_read_first(const char *policy_path, GError **error)
{
    clock_gettime(CLOCK_REALTIME, &read_at);

    Config *config = milter_policy_load(policy_path, error);

    if (!config)
        return NULL;
    choose_log(config);

    MilterGateway *gateway = milter_gateway_new_watched(config, error);
    if (gateway)
        log_findings(gateway);
    return gateway;
}

void milter_reload_use_first(MilterGateway *gateway)
{
    remember_settings(gateway->config);
    make_current(gateway);
}
