/* Decides how the gate's copies go on.
 *
 * The MTA takes one answer and one route for the whole message. So a message leaves only if nothing has to
 * change, and all its recipients have the same route. Otherwise a copy for each group of recipients is
 * re-injected, and comes back. A recipient who is to be held, bounced or relayed comes back alone. */
#pragma once

#include "milter/gateway/plan.h"
#include "milter/gateway/result.h"
#include "milter/pass/arrival.h"

/* `result` has the copies that were built from `plan`. */
MUST_USE bool milter_dispatch(const MilterArrival *arrival, const MilterPlan *plan, MilterResult *result,
                              GError **error);
/* Replaces the copies by an unchanged one for each recipient, so that each comes back alone. */
MUST_USE bool milter_dispatch_separately(const Config *config, const MilterArrival *arrival,
                                         MilterResult *result, GError **error);
