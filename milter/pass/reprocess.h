/* reprocess_address: a user forwards mail that has stayed encrypted, and gets it back readable.
 *
 * The request itself is never delivered. The answers are re-injected, with the null sender so that nothing
 * bounces or replies. Behind Postfix's gate, the re-injection listeners do not expand aliases. So there the
 * entry pass sends the request to its owner, through the gate, and the gate answers it. */
#pragma once

#include "milter/gateway/result.h"
#include "milter/pass/arrival.h"

/* For the entry pass and for `filter`. NULL if the message is not a request. */
MilterResult *milter_reprocess(const MilterGateway *gateway, const MilterMessage *message);
/* Answers a request, and refuses an answer that is being forwarded to another site. Returns false, and leaves
 * the result alone, for all other mail. */
bool milter_reprocess_at_gate(const MilterGateway *gateway, const MilterArrival *arrival,
                              MilterResult *result);
