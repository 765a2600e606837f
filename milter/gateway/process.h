/* The way that every message takes: plan it, build the outbound copies, then build the inbound copies. */
#pragma once

#include "milter/gateway/gateway.h"
#include "milter/gateway/result.h"

/* Builds every copy, and sends nothing. Never NULL: trouble becomes the result's refusal. */
MilterResult *milter_gateway_process(const MilterGateway *gateway, const MilterMessage *message);
