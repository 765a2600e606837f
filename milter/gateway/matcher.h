/* Reads the header fields that rules can match, and compares them with the rules. */
#pragma once

#include "config/config.h"
#include "milter/gateway/message.h"

ConfigMatcher *milter_matcher_new(const Config *config, const MilterMessage *message);
