/* Reads the header fields that rules can match, and compares them with the rules. */
#pragma once

#include "config/config.h"
#include "milter/gateway/message.h"

ConfigMatcher *milter_matcher_new(const Config *config, const MilterMessage *message);
/* For a stamp. The MTA may change the sender before the gate, and we remove some fields and tags. A rule that
 * has matched those must still apply. */
char *milter_matcher_record(const Config *config, const MilterMessage *message);
