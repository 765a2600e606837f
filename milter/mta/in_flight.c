#include "milter/mta/in_flight.h"

#include "base/warning.h"

/* libmilter writes the reply after the callback has returned, and does not say when it is done. This much is
 * allowed for that on a connection that then stays silent. */
#define REPLY_TIME G_TIME_SPAN_SECOND

static struct {
    GMutex lock;
    GCond moved;
    MilterGateway *gateway;
    bool stopping, observes;
    unsigned count[MILTER_STAGES]; /* of connections; the idle ones are not counted */
    int64_t replied_by;
} gate;

/* Under the lock. */
static void move(MilterStage *stage, MilterStage to)
{
    gate.count[*stage] -= *stage != MILTER_IDLE;
    gate.count[to] += to != MILTER_IDLE;
    *stage = to;
    if (gate.stopping)
        g_cond_signal(&gate.moved);
}

/* The old one is released outside the lock, as freeing many keys takes time. */
void milter_in_flight_open(MilterGateway *gateway)
{
    g_mutex_lock(&gate.lock);
    MilterGateway *old = gate.gateway;
    gate.gateway = milter_gateway_ref(gateway);
    gate.observes = gateway->config->mode == CONFIG_OBSERVE;
    g_mutex_unlock(&gate.lock);
    if (old && old->config->mode == CONFIG_OBSERVE && gateway->config->mode == CONFIG_ENFORCE)
        warning_report("mode = enforce: the policy is applied to mail from now on");
    g_clear_pointer(&old, milter_gateway_unref);
}

bool milter_in_flight_observes(void)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&gate.lock);

    return gate.observes;
}

MilterGateway *milter_in_flight_peek(void)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&gate.lock);

    return gate.gateway ? milter_gateway_ref(gate.gateway) : NULL;
}

unsigned milter_in_flight_count(void)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&gate.lock);

    return gate.count[MILTER_RECEIVING] + gate.count[MILTER_WORKING];
}

bool milter_in_flight_admit(MilterStage *stage)
{
    g_mutex_lock(&gate.lock);
    move(stage, gate.stopping ? MILTER_IDLE : MILTER_RECEIVING);
    g_mutex_unlock(&gate.lock);
    return *stage == MILTER_RECEIVING;
}

MilterGateway *milter_in_flight_enter(MilterStage *stage)
{
    g_mutex_lock(&gate.lock);
    MilterGateway *gateway = gate.gateway ? milter_gateway_ref(gate.gateway) : NULL;
    move(stage, MILTER_WORKING);
    g_mutex_unlock(&gate.lock);
    return gateway;
}

void milter_in_flight_leave(MilterStage *stage, MilterGateway *gateway)
{
    g_clear_pointer(&gateway, milter_gateway_unref);
    g_mutex_lock(&gate.lock);
    gate.replied_by = g_get_monotonic_time() + REPLY_TIME;
    move(stage, MILTER_REPLYING);
    g_mutex_unlock(&gate.lock);
}

void milter_in_flight_dismiss(MilterStage *stage)
{
    g_mutex_lock(&gate.lock);
    move(stage, MILTER_IDLE);
    g_mutex_unlock(&gate.lock);
}

void milter_in_flight_stop_admitting(void)
{
    g_mutex_lock(&gate.lock);
    gate.stopping = true;
    g_mutex_unlock(&gate.lock);
}

unsigned milter_in_flight_close(unsigned seconds)
{
    int64_t deadline = g_get_monotonic_time() + seconds * G_TIME_SPAN_SECOND;

    g_mutex_lock(&gate.lock);
    while (gate.count[MILTER_RECEIVING] > 0 && g_get_monotonic_time() < deadline)
        g_cond_wait_until(&gate.moved, &gate.lock, deadline);
    unsigned late = gate.count[MILTER_RECEIVING];
    MilterGateway *last = g_steal_pointer(&gate.gateway);

    for (;;) {
        if (gate.count[MILTER_WORKING] > 0)
            g_cond_wait(&gate.moved, &gate.lock);
        else if (gate.count[MILTER_REPLYING] > 0 && g_get_monotonic_time() < gate.replied_by)
            g_cond_wait_until(&gate.moved, &gate.lock, gate.replied_by);
        else
            break;
    }
    g_mutex_unlock(&gate.lock);
    g_clear_pointer(&last, milter_gateway_unref);
    return late;
}
