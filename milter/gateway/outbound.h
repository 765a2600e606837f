/* Builds the signed and encrypted copies of a plan. */
#pragma once

#include "milter/gateway/plan.h"
#include "milter/gateway/result.h"

/* Adds a copy for each group of steps that sign or encrypt. `header` gives the fields that stay outside.
 * With ERROR_LIMIT, no copy was added. */
MUST_USE bool milter_outbound(const MilterPlan *plan, const SmimeEntity *header, MilterResult *result,
                              GError **error);
