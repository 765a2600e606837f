/* Keeps the certificate from a good signature whose CA is unknown, so that the administrator can approve it.
 */
#pragma once

#include "milter/inbound/inbound_verify.h"

/* Does nothing unless an approval would make the certificate usable for the author. *note is set to a text
 * for the log if the certificate was kept, or if a limit kept it out. */
MUST_USE bool milter_keep_pending(const MilterPlan *plan, const MilterSignatureResult *signature,
                                  const char **note, GError **error);
