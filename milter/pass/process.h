/* Processes one message: makes its plan, builds the outbound copies, and then builds the inbound copies. */
#pragma once

#include "milter/gateway/gateway.h"
#include "milter/gateway/result.h"

/* Builds every copy, and sends nothing. Never NULL: an error becomes the result's refusal. */
MilterResult *milter_gateway_process(const MilterGateway *gateway, const MilterMessage *message);
