/* Builds the signed and encrypted copies of a plan. */
#pragma once

#include "milter/gateway/plan.h"
#include "milter/gateway/result.h"

/* Adds a copy for each group of recipients who get the same protection. `header` has the fields that stay
 * outside the protection. After ERROR_LIMIT, no copy has been added. */
MUST_USE bool milter_outbound(const MilterPlan *plan, const SmimeEntity *header, MilterResult *result,
                              GError **error);
