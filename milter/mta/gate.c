#include "milter/mta/gate.h"

/* libmilter writes the reply after the callback has returned, and does not say when it is done. */
#define REPLY_TIME (300 * G_TIME_SPAN_MILLISECOND)

static struct {
    GMutex lock;
    GCond left;
    const MilterGateway *gateway;
    unsigned inside;
    int64_t quiet_at;
} gate;

void milter_gate_open(const MilterGateway *gateway)
{
    g_mutex_lock(&gate.lock);
    gate.gateway = gateway;
    g_mutex_unlock(&gate.lock);
}

const MilterGateway *milter_gate_enter(void)
{
    g_mutex_lock(&gate.lock);
    const MilterGateway *gateway = gate.gateway;
    if (gateway)
        gate.inside++;
    g_mutex_unlock(&gate.lock);
    return gateway;
}

void milter_gate_leave(void)
{
    g_mutex_lock(&gate.lock);
    gate.inside--;
    gate.quiet_at = g_get_monotonic_time() + REPLY_TIME;
    g_cond_signal(&gate.left);
    g_mutex_unlock(&gate.lock);
}

void milter_gate_close(void)
{
    g_mutex_lock(&gate.lock);
    gate.gateway = NULL;
    while (gate.inside > 0)
        g_cond_wait(&gate.left, &gate.lock);
    while (g_get_monotonic_time() < gate.quiet_at)
        g_cond_wait_until(&gate.left, &gate.lock, gate.quiet_at);
    g_mutex_unlock(&gate.lock);
}
