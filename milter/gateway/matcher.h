/* Reads the header fields that rules can match, and compares them and the senders with the rules. */
#pragma once

#include "milter/gateway/message.h"
#include "milter/people/people.h"

/* It always returns a matcher. It sets `error` if a directory does not answer, and a rule that requires
 * encryption depends on that answer. Such a rule then matches in doubt. */
ConfigMatcher *milter_matcher_new(const MilterPeople *people, const MilterMessage *message, GError **error);
/* For a stamp. The MTA may change the sender before the gate, and we remove some fields and tags. A rule that
 * has matched those must still apply. */
char *milter_matcher_record(const MilterPeople *people, const MilterMessage *message);
