/* Decides what each recipient gets. It finds the recipient's rule, applies the exemptions, and has the keys
 * chosen. It does not sign, encrypt or decrypt anything. */
#pragma once

#include "milter/gateway/plan.h"

/* A rule that cannot be met is part of the plan, and not an error. */
MilterPlan *milter_plan_message(const MilterGateway *gateway, const MilterMessage *message, GError **error);
