/* The answers for recipients whose rule cannot be met: a refusal of the whole message, or what the rule's
 * without_certificate says for that recipient alone. */
#pragma once

#include "milter/gateway/plan.h"
#include "milter/gateway/result.h"

/* Refuses the whole message if a recipient cannot get an answer of its own, and returns whether it has. */
bool milter_unmet_refuse(const MilterPlan *plan, MilterResult *result);
/* Gives the recipients who are to be relayed copies of their own. */
void milter_unmet_separate_relays(const MilterPlan *plan, MilterResult *result);
/* At the gate, for a message with one recipient, who is to be held or bounced. A hold counts from `since`. */
void milter_unmet_answer(const MilterPlan *plan, int64_t since, MilterResult *result);
