/* Hands every copy but the first to the MTA's re-injection listener, as nearly all or nothing as SMTP allows.
 *
 * Each copy is sent up to its final dot on a connection of its own, and only then are the dots sent. Copies
 * beyond MILTER_REINJECT_PARALLEL cannot wait like that without using up the listener: their recipients are
 * tried out before the first dot, and they follow in rounds over the same connections. The largest copy goes
 * first, so that a listener which refuses one for its size has taken none. */
#pragma once

#include "config/config.h"
#include "milter/gateway/result.h"

enum {
    MILTER_REINJECT_PARALLEL = 16
};

/* Asked before each round of dots: whether the MTA still waits for the original. If not, it will come again.
 */
typedef bool MilterStillWanted(void *data);

/* The one for this message's copies. It has no host if the policy names none. */
const ConfigEndpoint *milter_reinject_listener(const Config *config, const MilterMessage *message);

/* A failure becomes the result's refusal: 5xx if the listener said so, and else 4xx. Nothing is sent
 * for an observed result, which is refused only for want of a listener. */
void milter_reinject(const Config *config, const MilterMessage *message, MilterResult *result,
                     MilterStillWanted *still_wanted, void *data);
