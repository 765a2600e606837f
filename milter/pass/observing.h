/* With mode = observe, mail is not protected. But the gate must still route it, and needs the entry pass's
 * stamp to tell what it would do. */
#pragma once

#include "milter/gateway/gateway.h"
#include "milter/gateway/result.h"

/* The result that is really delivered, in place of the observed one. NULL if the message is left alone. */
MilterResult *milter_observing_result(const MilterGateway *gateway, const MilterMessage *message);
