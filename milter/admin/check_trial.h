/* Tries each identity's private key, as mail would use it: it signs a short text and verifies the signature,
 * and it decrypts a text that was encrypted to it. Nothing is fetched, so no time-stamp is asked for. */
#pragma once

#include "milter/gateway/gateway.h"

/* Appends a finding for each trial that fails, in the order of `identities`. It uses all processors. */
void admin_check_trials(const MilterGateway *gateway, const GPtrArray *identities, GPtrArray *findings);
