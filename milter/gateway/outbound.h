/* Builds the signed and encrypted copies of a plan. */
#pragma once

#include "milter/gateway/plan.h"
#include "milter/gateway/result.h"

/* Adds a copy for each group of recipients who get the same protection. `header` has the fields that stay
 * outside the protection. After ERROR_LIMIT, no copy has been added. */
MUST_USE bool milter_outbound(const MilterPlan *plan, const SmimeEntity *header, MilterResult *result,
                              GError **error);
/* Whether the plan needs more than a change of the MTA's one message: its recipients get different
 * protection, or one of them gets an answer of its own. */
bool milter_outbound_needs_gate(const MilterPlan *plan);
