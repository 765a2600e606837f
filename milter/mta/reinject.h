/* Sends the copies that do not replace the MTA's original back to the MTA, through its re-injection
 * listeners, or to their relay. As far as SMTP allows, either all copies are delivered or none.
 *
 * Each copy is sent on its own connection, up to but without the final dot. The dots are sent only when all
 * copies are ready. One message uses at most MILTER_REINJECT_PARALLEL connections, so that the listener is
 * not overloaded. Further copies follow in later rounds on the same connections, and their recipients are
 * tested with RCPT before the first dot. The largest copy goes first, so that nothing has been delivered if
 * the listener refuses a copy for its size. */
#pragma once

#include "config/config.h"
#include "milter/gateway/result.h"

enum {
    MILTER_REINJECT_PARALLEL = 16
};

/* Called before each round of final dots. Returns whether the MTA still waits for our answer about the
 * original message. If it does not, the message will be sent again, and copies sent now would be
 * duplicates. */
typedef bool MilterStillWanted(void *data);

/* The listener for the copies of submitted mail, or of other mail. Its host is NULL if the policy names none.
 */
const ConfigEndpoint *milter_reinject_listener(const Config *config, bool submitted);

/* If the result allows it and some copies are accepted, the other recipients stay in the original. Any other
 * failure turns the result into a refusal: 5xx if the listener answered 5xx, and otherwise 4xx. In observe
 * mode nothing is sent, and the result is refused only if the policy names no listener. */
void milter_reinject(const Config *config, const MilterMessage *message, MilterResult *result,
                     MilterStillWanted *still_wanted, void *data);
