#include "milter/monitor/monitor.h"

#include "base/text.h"
#include "base/warning.h"
#include "milter/monitor/archive_metrics.h"
#include "milter/monitor/counters.h"
#include "milter/monitor/expiry.h"
#include "milter/monitor/health.h"
#include "milter/monitor/http_server.h"
#include "milter/monitor/identity_watch.h"
#include "milter/monitor/partner_metrics.h"
#include "milter/monitor/prometheus.h"

#include <stdatomic.h>

static MilterMonitored monitored;
static bool enabled;
static char *first_endpoint;
static atomic_bool stopping, observing, load_failed;
static atomic_uint unusable_files;
static _Atomic int64_t started_at, loaded_at;

static void expose_process(GString *page, const MilterHealth *health)
{
    g_autofree char *version = milter_expose_labels("version", SEALGATE_VERSION, NULL);

    milter_expose_gauge(page, "sealgate_build_info", "The version, as a label.", version, 1);
    milter_expose_gauge(page, "process_start_time_seconds", "When the milter started, as a Unix time.", NULL,
                        started_at);
    milter_expose_gauge(page, "sealgate_observing", "1 if the policy has mode = observe, else 0.", NULL,
                        observing);
    milter_expose_gauge(page, "sealgate_last_reload_successful", "0 if the last reload failed.", NULL,
                        !load_failed);
    milter_expose_gauge(page, "sealgate_last_reload_success_timestamp_seconds",
                        "When the current policy was loaded, as a Unix time.", NULL, loaded_at);
    milter_expose_gauge(page, "sealgate_unusable_files",
                        "Key, certificate, CRL and aliases files that have changed, and cannot be used.",
                        NULL, unusable_files);
    milter_expose_gauge(page, "sealgate_messages_in_hand",
                        "Messages in progress, from the MAIL command until the final reply.", NULL,
                        monitored.messages_in_flight());
    milter_expose_metric(page, "sealgate_healthy", "gauge",
                         "1 if this part (the spool or the store) can be used, else 0.");
    for (MilterPart part = 0; part < MILTER_PARTS; part++) {
        g_autofree char *labels = milter_expose_labels("part", milter_part_name(part), NULL);

        milter_expose_sample(page, "sealgate_healthy", labels, !health->problem[part]);
    }
}

static unsigned answer_metrics(int64_t asked_at, GString *page)
{
    g_autoptr(MilterGateway) gateway = monitored.current_gateway();
    g_auto(MilterHealth) health = {0};
    bool has_partners = !gateway || milter_partner_metrics_poll(gateway, asked_at);

    if (!milter_health_poll(gateway, asked_at, &health) || !has_partners)
        return 0;

    expose_process(page, &health);
    milter_counters_expose(page);
    if (gateway) {
        milter_expiry_expose(page, gateway);
        milter_archive_metrics_expose(page, gateway);
        milter_partner_metrics_expose(page);
    }
    return 200;
}

static unsigned answer_health(int64_t asked_at, GString *page)
{
    g_autoptr(MilterGateway) gateway = monitored.current_gateway();
    g_auto(MilterHealth) health = {0};

    if (stopping)
        g_string_append(page, "stopping\n");
    else if (!milter_health_poll(gateway, asked_at, &health))
        return 0;
    for (MilterPart part = 0; part < MILTER_PARTS; part++) {
        g_autofree char *cause = health.problem[part] ? text_printable(health.problem[part]) : NULL;

        if (cause)
            g_string_append_printf(page, "%s: %s\n", milter_part_name(part), cause);
    }
    if (page->len > 0)
        return 503;
    g_string_append(page, "ok\n");
    return 200;
}

static unsigned answer(const char *path, int64_t asked_at, GString *page)
{
    if (g_str_equal(path, "/metrics"))
        return answer_metrics(asked_at, page);
    if (g_str_equal(path, "/health"))
        return answer_health(asked_at, page);
    g_string_append(page, "sealgate serves /metrics and /health\n");
    return 404;
}

static char *endpoint_text(const Config *config)
{
    return g_strdup_printf("%s %u", config->metrics.host ? config->metrics.host : "", config->metrics.port);
}

bool milter_monitor_open(const Config *config, GError **error)
{
    enabled = config->metrics.host;
    first_endpoint = endpoint_text(config);
    started_at = time(NULL);
    return !enabled || milter_http_open(&config->metrics, error);
}

bool milter_monitor_start(MilterMonitored daemon, GError **error)
{
    monitored = daemon;
    return milter_identity_watch_start(daemon.current_gateway, error)
        && (!enabled || milter_http_start(answer, error));
}

void milter_monitor_loaded(const Config *config)
{
    g_autofree char *endpoint = config ? endpoint_text(config) : NULL;

    if (endpoint && !g_str_equal(endpoint, first_endpoint))
        warning_report("metrics keeps its old value until a restart");
    load_failed = !config;
    if (config)
        milter_identity_watch_restart();
    if (!enabled || !config)
        return;
    observing = config->mode == CONFIG_OBSERVE;
    loaded_at = time(NULL);
    milter_counters_prepare(observing);
}

void milter_monitor_set_unusable_files(unsigned count)
{
    unusable_files = count;
}

void milter_monitor_stopping(void)
{
    stopping = true;
    milter_identity_watch_stop();
    milter_http_allow_takeover();
}
