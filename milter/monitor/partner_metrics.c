#include "milter/monitor/partner_metrics.h"

#include "milter/monitor/prometheus.h"
#include "milter/partners/in_use.h"
#include "pki/store/pending.h"

#define WAIT_MAX G_TIME_SPAN_SECOND
#define QUICK (100 * G_TIME_SPAN_MILLISECOND)
#define PAUSE_MAX (15 * G_TIME_SPAN_MINUTE)

enum {
    SERIES_MAX = 100,
    /* A computation that is not quick is followed by a pause that is this many times as long. */
    PAUSE_FACTOR = 100,
    DAY = 24 * 60 * 60,
};

typedef struct {
    GPtrArray *ending; /* of MilterLastCert; NULL if the store could not be read */
    PkiPendingSummary pending;
} Figures;

static GMutex lock; /* protects the variables below */
static Figures figures;
static bool running;
static int64_t started_at, ended_at, duration;

static void figures_clear(Figures *old)
{
    g_clear_pointer(&old->ending, g_ptr_array_unref);
    pki_pending_summary_clear(&old->pending);
}

static void *compute(void *data)
{
    g_autoptr(MilterGateway) gateway = data;
    MilterInUseQuery query = {INT64_MAX, SERIES_MAX, .with_files = true};
    Figures new = {0};

    if (pki_store_summarize_pending(gateway->store, &new.pending, NULL))
        new.ending = milter_in_use_ending(gateway, &query, NULL);

    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&lock);
    figures_clear(&figures);
    figures = new;
    running = false;
    ended_at = g_get_monotonic_time();
    duration = ended_at - started_at;
    return NULL;
}

static void start(MilterGateway *gateway)
{
    g_autoptr(GThread) thread = g_thread_try_new("partners", compute, milter_gateway_ref(gateway), NULL);

    started_at = g_get_monotonic_time();
    running = thread != NULL;
    if (!thread)
        milter_gateway_unref(gateway);
}

bool milter_partner_metrics_poll(MilterGateway *gateway, int64_t asked_at)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&lock);
    int64_t pause = duration < QUICK || !figures.ending ? 0 : MIN(duration * PAUSE_FACTOR, PAUSE_MAX);

    if (!running && ended_at + pause < asked_at)
        start(gateway);
    return !running || duration > WAIT_MAX || g_get_monotonic_time() > MIN(started_at, asked_at) + WAIT_MAX;
}

static void expose_ending(GString *page, const char *name, bool in_days, const char *help)
{
    int64_t now = time(NULL);

    milter_expose_metric(page, name, "gauge", help);
    for (unsigned i = 0; i < figures.ending->len; i++) {
        const MilterLastCert *cert = figures.ending->pdata[i];
        int64_t hundredths = (cert->not_after - now) * 100 / DAY;
        g_autofree char *labels =
            milter_expose_labels("address", cert->address, "profile", cert->profile->name, "source",
                                 milter_last_cert_origin(cert), NULL);

        milter_expose_sample(page, name, labels,
                             in_days ? (double)hundredths / 100 : (double)cert->not_after);
    }
}

static void expose_pending(GString *page, const PkiPendingSummary *pending)
{
    static const char name[] = "sealgate_pending_certificates";
    g_autofree char *known = milter_expose_labels("partner", "known", NULL);
    g_autofree char *new = milter_expose_labels("partner", "new", NULL);

    milter_expose_metric(page, name, "gauge", "Certificates that wait for approval.");
    milter_expose_sample(page, name, known, pending->all - pending->new_partners);
    milter_expose_sample(page, name, new, pending->new_partners);
    milter_expose_gauge(
        page, "sealgate_pending_limits_reached",
        "Limits for pending certificates that are reached, so that further ones are not kept.", NULL,
        pending->full->len);
}

void milter_partner_metrics_expose(GString *page)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&lock);

    milter_expose_gauge(page, "sealgate_partner_lookup_success",
                        "0 if the store has not been read yet, or cannot be read. The other metrics about "
                        "partners are then missing.",
                        NULL, figures.ending != NULL);
    if (!figures.ending)
        return;
    expose_ending(page, "sealgate_partner_daysleft", true,
                  "Days until a partner's last certificate in a profile ends, for those that end first.");
    expose_ending(page, "sealgate_partner_expiry_timestamp_seconds", false,
                  "When a partner's last certificate in a profile ends, as a Unix time.");
    expose_pending(page, &figures.pending);
}
