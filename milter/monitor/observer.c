#include "milter/monitor/observer.h"

static MilterObserverFunc **listeners;
static unsigned count;

void milter_observer_add(MilterObserverFunc *listener)
{
    listeners = g_renew(MilterObserverFunc *, listeners, count + 1);
    listeners[count++] = listener;
}

void milter_observer_notify(const MilterFinishedMessage *finished)
{
    for (unsigned i = 0; i < count; i++)
        listeners[i](finished);
}
