/* Learns from a signature that has passed how to encrypt to its sender, and the CAs of its chain. */
#pragma once

#include "milter/inbound/inbound_verify.h"

/* Does nothing if learning is off, the author is local, or the message is dated in the future. */
MUST_USE bool milter_learn(const MilterPlan *plan, const MilterSignatureResult *passed, GError **error);
