#include "milter/mta/gate.h"

/* libmilter writes the reply after the callback has returned, and does not say when it is done. */
#define REPLY_TIME (300 * G_TIME_SPAN_MILLISECOND)

static struct {
    GMutex lock;
    GCond left;
    MilterGateway *gateway;
    unsigned inside;
    int64_t quiet_at;
} gate;

/* The old one is released outside the lock, as freeing many keys takes time. */
static void replace(MilterGateway *gateway)
{
    g_mutex_lock(&gate.lock);
    MilterGateway *old = gate.gateway;
    gate.gateway = gateway;
    g_mutex_unlock(&gate.lock);
    g_clear_pointer(&old, milter_gateway_unref);
}

void milter_gate_open(MilterGateway *gateway)
{
    replace(milter_gateway_ref(gateway));
}

MilterGateway *milter_gate_enter(void)
{
    g_mutex_lock(&gate.lock);
    MilterGateway *gateway = gate.gateway ? milter_gateway_ref(gate.gateway) : NULL;
    if (gateway)
        gate.inside++;
    g_mutex_unlock(&gate.lock);
    return gateway;
}

void milter_gate_leave(MilterGateway *gateway)
{
    milter_gateway_unref(gateway);
    g_mutex_lock(&gate.lock);
    gate.inside--;
    gate.quiet_at = g_get_monotonic_time() + REPLY_TIME;
    g_cond_signal(&gate.left);
    g_mutex_unlock(&gate.lock);
}

void milter_gate_close(void)
{
    replace(NULL);
    g_mutex_lock(&gate.lock);
    while (gate.inside > 0)
        g_cond_wait(&gate.left, &gate.lock);
    while (g_get_monotonic_time() < gate.quiet_at)
        g_cond_wait_until(&gate.left, &gate.lock, gate.quiet_at);
    g_mutex_unlock(&gate.lock);
}
