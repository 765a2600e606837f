/* The entry pass sees a message when the MTA receives it. It knows who has submitted the message, but not yet
 * all its recipients. */
#pragma once

#include "milter/gateway/gateway.h"
#include "milter/gateway/result.h"
#include "milter/pass/stamp.h"

/* Like milter_gateway_process(). If the policy has a gate, each copy gets a stamp. And if the MTA allows it,
 * a message that needs several copies is postponed: it stays whole, and the gate makes the copies. So the
 * MTA's other filters decide about one message with all its recipients, as they would without sealgate. */
MilterResult *milter_entry_pass(const MilterGateway *gateway, const MilterMessage *message);
/* A stamp that says who has submitted the message, and which rules match it. */
MilterStamp *milter_entry_stamp_new(const MilterGateway *gateway, const MilterMessage *message);
