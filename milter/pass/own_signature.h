/* The entry pass signs mail to an alias as the alias's rule asks. If a member's rule asks for another
 * signature, the gate replaces that signature, and does not put a second one around it. */
#pragma once

#include "milter/gateway/plan.h"
#include "milter/gateway/result.h"
#include "milter/pass/stamp.h"

/* Describes in the stamp the signature that the plan has put on the copy, if the copy is signed and readable.
 */
void milter_own_signature_record(const MilterPlan *plan, const MilterCopy *copy, MilterStamp *stamp);
/* The message without its outer signature, which the stamp has shown to be the gateway's own. */
SmimeEntity *milter_own_signature_remove(const SmimeEntity *message, const Limits *limits, GError **error);
/* Whether a recipient who gets no encryption can keep the `existing` signature. */
bool milter_own_signature_suits(const MilterRecipientPlan *recipient, const char *existing);
