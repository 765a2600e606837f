/* Finds out the MTA's message size limit, and processes a message so that its copies stay within that limit.
 * Thread-safe. */
#pragma once

#include "milter/pass/process.h"

/* Runs the message's pass, and refuses the message if a copy is too large. The limit is the policy's
 * message_size_limit, or else the SIZE that the re-injection listener announces. Asking the listener takes a
 * few seconds at most. If that fails, its last answer is used. It is not asked if the body stays unchanged,
 * or if milter_reinject() will ask it anyway. */
MilterResult *milter_process_within_limit(const MilterGateway *gateway, MilterMessage *message);
/* Clears the cached limits, so that the listeners are asked again for the next message. */
void milter_size_limit_forget(void);
