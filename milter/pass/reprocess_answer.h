/* Builds the answers to a message for reprocess_address. Each forwarded message goes through the inbound
 * engine, and becomes a message of its own, with its verdict. */
#pragma once

#include "milter/gateway/result.h"
#include "milter/pass/reprocess_owner.h"

/* Adds a copy without recipients for each message that is decrypted, and one with a notice if others are not.
 * Describes the work in *outcome, and returns the MilterVerdict of each copy. If nothing is decrypted, or
 * there is a failure, it refuses the request and returns NULL. */
GArray *milter_reprocess_add_answers(const MilterGateway *gateway, const MilterMessage *request,
                                     const MilterKeyOwner *owner, MilterOutcome *outcome,
                                     MilterResult *result);
/* Refuses the request with 550, or with 552 for a limit. */
void milter_reprocess_refuse(const Config *config, MilterResult *result, MilterCause cause, const char *why);
