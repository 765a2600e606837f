/* Finds out the MTA's size limit, and puts a message through the gateway under it. Thread-safe. */
#pragma once

#include "milter/gateway/process.h"

/* milter_gateway_process(), refused if a copy does not fit. The limit is the policy's, or else what the
 * re-injection listener announces. Asking it takes a few seconds at most, and if that fails its last answer
 * holds. It is not asked for mail that stays as it is, nor where milter_reinject() will ask it anyway. */
MilterResult *milter_process_within_limit(const MilterGateway *gateway, MilterMessage *message,
                                          bool will_reinject);
/* The listeners are asked again for the next message. */
void milter_size_limit_forget(void);
