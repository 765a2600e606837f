/* `encrypt = sticky`: encryption is if-possible at first, and required once the person has had encrypted
 * mail. milter/partners/encrypted_mail.h records that mail. */
#pragma once

#include "milter/gateway/plan.h"

/* Changes CONFIG_STICKY into CONFIG_REQUIRED or CONFIG_IF_POSSIBLE, and sets the recipient's `sticky_since`.
 * Other values stay. */
MUST_USE bool milter_sticky_resolve(const MilterPlan *plan, MilterRecipientPlan *recipient,
                                    ConfigDemand *demand, GError **error);
bool milter_sticky_is_used(const Config *config);
