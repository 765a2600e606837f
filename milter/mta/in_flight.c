#include "milter/mta/in_flight.h"

#include "base/warning.h"

/* libmilter sends the reply after the callback has returned, and does not tell us when it is done. If no
 * further callback comes on the connection, we assume that the reply was sent after this time. */
#define REPLY_TIME G_TIME_SPAN_SECOND

static struct {
    GMutex lock;
    GCond stage_changed;
    MilterGateway *gateway;
    bool stopping, observe_mode;
    unsigned count[MILTER_STAGES]; /* of connections; the idle ones are not counted */
    int64_t reply_deadline;
} in_flight;

/* The caller holds the lock. */
static void set_stage(MilterStage *stage, MilterStage to)
{
    in_flight.count[*stage] -= *stage != MILTER_IDLE;
    in_flight.count[to] += to != MILTER_IDLE;
    *stage = to;
    if (in_flight.stopping)
        g_cond_signal(&in_flight.stage_changed);
}

/* The old gateway is released outside the lock, because freeing many keys takes time. */
void milter_in_flight_set_gateway(MilterGateway *gateway)
{
    g_mutex_lock(&in_flight.lock);
    MilterGateway *old = in_flight.gateway;
    in_flight.gateway = milter_gateway_ref(gateway);
    in_flight.observe_mode = gateway->config->mode == CONFIG_OBSERVE;
    g_mutex_unlock(&in_flight.lock);
    if (old && old->config->mode == CONFIG_OBSERVE && gateway->config->mode == CONFIG_ENFORCE)
        warning_report("mode = enforce: the policy is applied to mail from now on");
    g_clear_pointer(&old, milter_gateway_unref);
}

bool milter_in_flight_is_observe_mode(void)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&in_flight.lock);

    return in_flight.observe_mode;
}

MilterGateway *milter_in_flight_ref_gateway(void)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&in_flight.lock);

    return in_flight.gateway ? milter_gateway_ref(in_flight.gateway) : NULL;
}

unsigned milter_in_flight_count(void)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&in_flight.lock);

    return in_flight.count[MILTER_RECEIVING] + in_flight.count[MILTER_PROCESSING];
}

bool milter_in_flight_begin_message(MilterStage *stage)
{
    g_mutex_lock(&in_flight.lock);
    set_stage(stage, in_flight.stopping ? MILTER_IDLE : MILTER_RECEIVING);
    g_mutex_unlock(&in_flight.lock);
    return *stage == MILTER_RECEIVING;
}

MilterGateway *milter_in_flight_begin_processing(MilterStage *stage)
{
    g_mutex_lock(&in_flight.lock);
    MilterGateway *gateway = in_flight.gateway ? milter_gateway_ref(in_flight.gateway) : NULL;
    set_stage(stage, MILTER_PROCESSING);
    g_mutex_unlock(&in_flight.lock);
    return gateway;
}

void milter_in_flight_end_processing(MilterStage *stage, MilterGateway *gateway)
{
    g_clear_pointer(&gateway, milter_gateway_unref);
    g_mutex_lock(&in_flight.lock);
    in_flight.reply_deadline = g_get_monotonic_time() + REPLY_TIME;
    set_stage(stage, MILTER_REPLYING);
    g_mutex_unlock(&in_flight.lock);
}

void milter_in_flight_set_idle(MilterStage *stage)
{
    g_mutex_lock(&in_flight.lock);
    set_stage(stage, MILTER_IDLE);
    g_mutex_unlock(&in_flight.lock);
}

void milter_in_flight_stop_accepting(void)
{
    g_mutex_lock(&in_flight.lock);
    in_flight.stopping = true;
    g_mutex_unlock(&in_flight.lock);
}

unsigned milter_in_flight_drain(unsigned seconds)
{
    int64_t deadline = g_get_monotonic_time() + seconds * G_TIME_SPAN_SECOND;

    g_mutex_lock(&in_flight.lock);
    while (in_flight.count[MILTER_RECEIVING] > 0 && g_get_monotonic_time() < deadline)
        g_cond_wait_until(&in_flight.stage_changed, &in_flight.lock, deadline);
    unsigned late = in_flight.count[MILTER_RECEIVING];
    MilterGateway *last = g_steal_pointer(&in_flight.gateway);

    for (;;) {
        if (in_flight.count[MILTER_PROCESSING] > 0)
            g_cond_wait(&in_flight.stage_changed, &in_flight.lock);
        else if (in_flight.count[MILTER_REPLYING] > 0 && g_get_monotonic_time() < in_flight.reply_deadline)
            g_cond_wait_until(&in_flight.stage_changed, &in_flight.lock, in_flight.reply_deadline);
        else
            break;
    }
    g_mutex_unlock(&in_flight.lock);
    g_clear_pointer(&last, milter_gateway_unref);
    return late;
}
