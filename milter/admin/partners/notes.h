/* What `explain` says about a partner beyond the chosen certificate: a newer certificate, certificates that
 * wait for approval, and the state of `encrypt = sticky`. */
#pragma once

#include "milter/gateway/rollover.h"

/* Of char. A look-up that fails gives no note, because the mail does not depend on it. */
GPtrArray *admin_partner_notes(const MilterPlan *plan, const MilterRecipientPlan *recipient);

/* For a learned certificate that is not followed: what happens and why, and what makes sealgate use it. */
char *admin_rollover_problem(const MilterRollover *rollover, const char *address);
char *admin_rollover_remedy(const MilterRollover *rollover);
