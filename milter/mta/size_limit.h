/* Finds out the MTA's size limit, and puts a message through the gateway under it. Thread-safe. */
#pragma once

#include "milter/gateway.h"

/* milter_gateway_process(), with the message's size_limit filled in, and refused if a copy does not fit. The
 * limit is the policy's, or else what the re-injection listener announces. Asking it takes a few seconds at
 * most, and if that fails its last answer holds. */
MilterResult *milter_process_within_limit(const MilterGateway *gateway, MilterMessage *message);
/* The listeners are asked again for the next message. */
void milter_size_limit_forget(void);
