#include "milter/daemon/refresh.h"

#include "base/warning.h"
#include "milter/admin/check.h"
#include "milter/daemon/signals.h"
#include "milter/monitor/identity_watch.h"
#include "milter/monitor/log.h"
#include "milter/monitor/monitor.h"
#include "milter/mta/in_flight.h"

/* The least time from the end of one refresh to the next. While many files are being written, it makes each
 * refresh take a batch of them. */
#define PAUSE (200 * G_TIME_SPAN_MILLISECOND)

static struct {
    GMutex lock;
    GCond done;
    MilterGateway *gateway; /* NULL after the stop; only the main thread changes it */
    /* Refreshes are numbered. One has started when it has taken the changes. */
    uint64_t started, finished;
} state;

/* These two belong to the main thread. */
static GHashTable *logged; /* the problems and warnings of the current gateway, as a set of texts */
static int64_t finished_at;

static void add_warnings(const MilterGateway *gateway, GPtrArray *texts)
{
    g_autoptr(GPtrArray) findings = finding_array_new();

    admin_check_files(gateway, findings);
    for (unsigned i = 0; i < findings->len; i++)
        g_ptr_array_add(texts, finding_text(findings->pdata[i]));
}

/* Logs the texts that the last call did not have, unless `quietly`. */
static void log_new_texts(const GPtrArray *texts, bool quietly)
{
    g_autoptr(GHashTable) old = logged;

    logged = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    for (unsigned i = 0; i < texts->len; i++)
        if (g_hash_table_add(logged, g_strdup(texts->pdata[i])) && !quietly
            && !g_hash_table_contains(old, texts->pdata[i]))
            warning_report("%s", (char *)texts->pdata[i]);
}

/* `gateway` may be NULL. The old one is released outside the lock, because freeing many keys takes time. */
static void set_gateway(MilterGateway *gateway)
{
    g_mutex_lock(&state.lock);
    g_autoptr(MilterGateway) old = state.gateway;
    state.gateway = gateway ? milter_gateway_ref(gateway) : NULL;
    state.finished = state.started;
    g_cond_broadcast(&state.done);
    g_mutex_unlock(&state.lock);
}

void milter_refresh_follow(MilterGateway *gateway)
{
    g_autoptr(GPtrArray) texts = g_ptr_array_new_with_free_func(g_free);

    add_warnings(gateway, texts);
    log_new_texts(texts, true);
    milter_monitor_set_unusable_files(0);
    set_gateway(gateway);
}

void milter_refresh_stop(void)
{
    set_gateway(NULL);
}

static GHashTable *take_changes(void)
{
    int64_t rest = finished_at + PAUSE - g_get_monotonic_time();

    if (rest > 0 && file_watch_has_changes(state.gateway->watch))
        g_usleep(rest);

    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&state.lock);
    GHashTable *changed = file_watch_take_changes(state.gateway->watch);
    state.started++;
    if (g_hash_table_size(changed) == 0) {
        state.finished = state.started;
        g_cond_broadcast(&state.done);
    }
    return changed;
}

static void log_refresh(GHashTable *changed)
{
    g_autofree const char **paths = (const char **)g_hash_table_get_keys_as_array(changed, NULL);
    unsigned others = g_hash_table_size(changed) - 1;

    if (others == 0)
        milter_log_event(MILTER_EVENT_FILES_CHANGED, "noticed a change to %s", paths[0]);
    else
        milter_log_event(MILTER_EVENT_FILES_CHANGED, "noticed changes to %s and %u more", paths[0], others);
}

void milter_refresh(void)
{
    g_autoptr(GHashTable) changed = take_changes();

    if (g_hash_table_size(changed) == 0)
        return;

    g_autoptr(GPtrArray) texts = g_ptr_array_new_with_free_func(g_free);
    g_autoptr(MilterGateway) old = milter_gateway_ref(state.gateway); /* so that no message has to free it */
    g_autoptr(MilterGateway) gateway = milter_gateway_refresh(old, changed, texts);

    log_refresh(changed);
    milter_monitor_set_unusable_files(texts->len);
    add_warnings(gateway, texts);
    log_new_texts(texts, false);
    milter_in_flight_set_gateway(gateway);
    set_gateway(gateway);
    milter_identity_watch_restart();
    finished_at = g_get_monotonic_time();
}

/* The number of the refresh that has all the changes up to now. The caller holds the lock. */
static uint64_t needed_refresh(void)
{
    return state.started + (state.gateway && file_watch_has_changes(state.gateway->watch));
}

bool milter_refresh_is_due(void)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&state.lock);

    return state.finished < needed_refresh();
}

void milter_refresh_wait(void)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&state.lock);
    uint64_t needed = needed_refresh();

    if (needed > state.started)
        milter_signals_request_refresh();
    while (state.gateway && state.finished < needed)
        g_cond_wait(&state.done, &state.lock);
}
