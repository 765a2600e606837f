/* Chooses the identity, the recipient's certificate, their profiles and the cipher. */
#pragma once

#include "milter/gateway/plan.h"

/* For each recipient whose rule asks for protection. All rules and demands must be set. Fails only if a
 * look-up fails. */
MUST_USE bool milter_choose_keys(const MilterPlan *plan, GError **error);
/* The author's certificate for replies in this profile, or NULL. */
X509 *milter_choose_reply_cert(const MilterPlan *plan, const CmsProfile *profile);
