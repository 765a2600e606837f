/* Reads the stamp of a message that arrives at the gate, and decides how much of it to believe. The manual's
 * page on the two passes has the table. */
#pragma once

#include "milter/gateway/gateway.h"
#include "milter/gateway/message.h"
#include "milter/pass/stamp.h"

typedef struct {
    /* The message as the engine must see it. It borrows the envelope and the login. Its entity has no stamp,
     * and no field that only the gateway may write unless the stamp covers that field. */
    MilterMessage message;
    MilterStamp *stamp; /* what is still believed; a new one if the message had none */
    bool had_stamp, has_expired;
    bool has_entered;   /* the entry pass has checked it */
    bool observed;      /* the mode is observe, and the entry pass has not promised more */
    const char *remark; /* for the log, if a verdict was withdrawn; static */
} MilterArrival;

/* Also sets `origin` and `done` of the recipients. `arrival` must be cleared, also after a failure. */
MUST_USE bool milter_arrival_read(const MilterGateway *gateway, MilterMessage *message, int64_t now,
                                  MilterArrival *arrival, GError **error);
void milter_arrival_clear(MilterArrival *arrival);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(MilterArrival, milter_arrival_clear)

/* A copy without the fields by which the passes talk to each other and to Postfix. */
SmimeEntity *milter_without_stamp(const SmimeEntity *message);
