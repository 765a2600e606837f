/* Enforces the [inbound] sections: inbound mail that lacks a required signature or encryption is tagged, put
 * into the MTA's quarantine, or refused.
 *
 * The SMTP reply must not tell a sender how decryption went. So it depends only on what can be seen without
 * decrypting, and on whether the decrypted content has a correct signature. */
#pragma once

#include "milter/gateway/plan.h"
#include "milter/gateway/result.h"

/* Call it when every recipient is in a copy. It may split, replace or drop the copies. `header` is the
 * message without forged fields. */
MUST_USE bool milter_inbound_enforce(const MilterPlan *plan, const SmimeEntity *header, MilterResult *result,
                                     GError **error);
