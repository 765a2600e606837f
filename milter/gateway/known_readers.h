/* Decides who may get a signature in a national profile. An ordinary mail program shows such a signature as
 * broken, so `national_signatures = known-readers` keeps it from those who are not known to read it. */
#pragma once

#include "milter/gateway/plan.h"

/* Whether the recipient may get a signature in this profile. Call it after the encryption is chosen. Fails
 * only if a look-up fails. */
MUST_USE bool milter_may_get_signature(const MilterPlan *plan, const MilterRecipientPlan *recipient,
                                       const CmsProfile *profile, bool *may, GError **error);
/* Why the recipient may not, and what to do about it. */
char *milter_unknown_reader_text(const CmsProfile *profile);
