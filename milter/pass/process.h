/* Processes one message: makes its plan, builds the outbound copies, and then builds the inbound copies. */
#pragma once

#include "milter/gateway/plan.h"
#include "milter/gateway/result.h"

/* Builds every copy, and sends nothing. Never NULL: an error becomes the result's refusal. */
MilterResult *milter_gateway_process(const MilterGateway *gateway, const MilterMessage *message);

/* Its steps, for the two passes. */

/* Returns NULL, and refuses the message, if no plan can be made. */
MilterPlan *milter_process_plan(const MilterGateway *gateway, const MilterMessage *message,
                                MilterResult *result);
/* A copy without forged fields and forged subject tags. */
SmimeEntity *milter_process_clean(const Config *config, const SmimeEntity *message);
/* `header` is the plan's message, with only those fields that may be delivered. */
void milter_process_carry_out(MilterPlan *plan, const SmimeEntity *header, MilterResult *result);
/* Refuses the message if it is malformed, and otherwise defers it. */
void milter_process_fail(MilterResult *result, const GError *error);
