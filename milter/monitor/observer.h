/* Where the daemon reports each message that it has answered, once. Whatever records mail, such as the log
 * and the metrics, is a listener here. This has nothing to do with `mode = observe`. */
#pragma once

#include "milter/gateway/result.h"

/* All of it is borrowed, and valid only during the call to a listener. */
typedef struct {
    const char *queue_id;         /* the MTA's; NULL if it gave none */
    const MilterMessage *message; /* if it was refused early, its header and body may be incomplete */
    const MilterResult *result;
    int64_t microseconds; /* from the end of the message to the answer */
} MilterFinishedMessage;

/* Several threads may call a listener at once. The MTA waits for its answer until all listeners return. */
typedef void MilterObserverFunc(const MilterFinishedMessage *finished);

/* Call this before any thread handles mail. A listener stays until the process ends. */
void milter_observer_add(MilterObserverFunc *listener);
/* Calls the listeners in the order in which they were added. */
void milter_observer_notify(const MilterFinishedMessage *finished);
