/* Records who gets encrypted mail, under any rule. `encrypt = sticky` needs that, and it shows which learned
 * certificates are in use. A policy with `learn = no` and without a sticky rule records nothing.
 *
 * Only a person's first encrypted message writes to the store. */
#pragma once

#include "milter/gateway/plan.h"
#include "milter/gateway/result.h"

/* Notes in the result which addresses are to be recorded. Call it when the copies are built. */
MUST_USE bool milter_encrypted_mail_note(const MilterPlan *plan, MilterResult *result, GError **error);

/* Call it before any copy leaves. If the policy has a sticky rule, it records the addresses, and defers the
 * message if it cannot. Returns the addresses whose record is new. */
MUST_USE GPtrArray *milter_encrypted_mail_claim(const MilterGateway *gateway, MilterResult *result);
/* Call it afterwards. It takes the new records back for those who have got no encrypted copy after all.
 * Without a sticky rule, the addresses are recorded only here, and a failure is just a remark for the log. */
void milter_encrypted_mail_settle(const MilterGateway *gateway, const GPtrArray *claimed,
                                  MilterResult *result);
