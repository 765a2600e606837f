/* Finds the kinds of message that are not signed, or not encrypted, whatever their rule says. */
#pragma once

#include "milter/gateway/plan.h"

typedef struct {
    MilterReason unsigned_because, unencrypted_because;
    bool exempt_invitation;
    bool signature_optional; /* an automatic reply, whose refusal would reach nobody */
    const MilterMessage *message;
} MilterExemptions;

/* Reads the body, so call it only once a rule asks for protection. */
MUST_USE bool milter_exemptions_find(const MilterPlan *plan, MilterExemptions *found, GError **error);
/* What is left of a rule's demand. No key is chosen yet. */
MilterKeyChoice milter_exemptions_for_signing(const MilterExemptions *exemptions, ConfigDemand asked);
MilterKeyChoice milter_exemptions_for_encryption(const MilterExemptions *exemptions, ConfigDemand asked);
