/* The entry pass signs mail to an alias as the alias's rule asks. If a member's rule asks for another
 * signature, the gate replaces that signature, and does not put a second one around it. */
#pragma once

#include "milter/gateway/plan.h"

/* A text that is equal for two recipients if the same signature suits both. NULL if the recipient gets none.
 */
char *milter_own_signature_describe(const MilterRecipientPlan *recipient);
/* The message without its outer signature, which the stamp has shown to be the gateway's own. */
SmimeEntity *milter_own_signature_remove(const SmimeEntity *message, const Limits *limits, GError **error);
/* Whether a recipient who gets no encryption can keep the `existing` signature. */
bool milter_own_signature_suits(const MilterRecipientPlan *recipient, const char *existing);
