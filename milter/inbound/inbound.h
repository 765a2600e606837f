/* Decrypts and verifies inbound mail. For each local recipient, it removes as many S/MIME layers as that
 * recipient's own keys allow. */
#pragma once

#include "milter/gateway/plan.h"
#include "milter/gateway/result.h"

/* Adds the copies for the plan's inbound recipients. Those who get the message unchanged are in no copy.
 * `header` is the message without forged fields. Every failure is a temporary one. */
MUST_USE bool milter_inbound(const MilterPlan *plan, const SmimeEntity *header, MilterResult *result,
                             GError **error);
