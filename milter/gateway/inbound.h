/* Takes the S/MIME layers off a message, for each local recipient as far as their own keys reach. */
#pragma once

#include "milter/gateway/plan.h"
#include "milter/gateway/result.h"

/* Adds the copies for the plan's inbound steps; those who get the message unchanged are in none. `header` is
 * the message without forged fields. Fails only with trouble that may pass. */
MUST_USE bool milter_inbound(const MilterPlan *plan, const SmimeEntity *header, MilterResult *result,
                             GError **error);
