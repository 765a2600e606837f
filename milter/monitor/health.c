#include "milter/monitor/health.h"

#include "base/spool.h"

#include <sys/statvfs.h>

#define PROBE_TIMEOUT (2 * G_TIME_SPAN_SECOND)

/* Also checks the free space, because creating an empty file succeeds even on a full disk. */
static bool check_spool(G_GNUC_UNUSED const MilterGateway *gateway, GError **error)
{
    struct statvfs disk;

    return spool_check_directory(error)
        && (statvfs(spool_directory(), &disk) != 0 || disk.f_blocks == 0 || disk.f_bavail > 0
            || fail(error, ERROR_SYSTEM, "the disk of %s is full", spool_directory()));
}

/* It reads the marks too, so that the metrics have them without waiting for the store again. */
static bool check_store(const MilterGateway *gateway, GError **error)
{
    return pki_store_probe(gateway->store, error)
        && pki_marked_keys_update(gateway->marks, g_get_monotonic_time(), error);
}

typedef struct {
    const char *name;
    bool (*check)(const MilterGateway *gateway, GError **error);
    MilterGateway *gateway; /* a reference for the thread that is running */
    /* The lock protects the members below. */
    bool running;
    int64_t started_at, ended_at; /* of the last check */
    char *problem;
} Probe;

static GMutex lock;
static Probe probes[] = {[MILTER_SPOOL] = {"spool", check_spool}, [MILTER_STORE] = {"store", check_store}};

static void finish_probe(Probe *probe, const GError *problem)
{
    g_free(probe->problem);
    probe->problem = problem ? g_strdup(problem->message) : NULL;
    probe->running = false;
    probe->ended_at = g_get_monotonic_time();
}

static void *run(void *data)
{
    Probe *probe = data;
    g_autoptr(GError) problem = NULL;

    if (probe->gateway)
        probe->check(probe->gateway, &problem);
    g_clear_pointer(&probe->gateway, milter_gateway_unref);
    g_mutex_lock(&lock);
    finish_probe(probe, problem);
    g_mutex_unlock(&lock);
    return NULL;
}

static void start(Probe *probe, MilterGateway *gateway)
{
    g_autoptr(GError) problem = NULL;

    probe->gateway = gateway ? milter_gateway_ref(gateway) : NULL;
    probe->started_at = g_get_monotonic_time();
    probe->running = true;

    g_autoptr(GThread) thread = g_thread_try_new("health", run, probe, &problem);
    if (thread)
        return;
    g_clear_pointer(&probe->gateway, milter_gateway_unref);
    finish_probe(probe, problem);
}

bool milter_health_poll(MilterGateway *gateway, int64_t asked_at, MilterHealth *health)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&lock);
    bool known = true;

    for (Probe *probe = probes; probe < probes + MILTER_PARTS; probe++) {
        if (!probe->running && probe->ended_at < asked_at)
            start(probe, gateway);
        if (probe->ended_at < asked_at
            && g_get_monotonic_time() < MIN(probe->started_at, asked_at) + PROBE_TIMEOUT)
            known = false;
    }
    for (MilterPart part = 0; known && part < MILTER_PARTS; part++)
        health->problem[part] =
            g_strdup(probes[part].ended_at < asked_at ? "it does not answer" : probes[part].problem);
    return known;
}

const char *milter_part_name(MilterPart part)
{
    return probes[part].name;
}

void milter_health_clear(MilterHealth *health)
{
    for (MilterPart part = 0; part < MILTER_PARTS; part++)
        g_free(health->problem[part]);
}
