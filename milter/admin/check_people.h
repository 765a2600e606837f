/* Finds keys and certificates that do not serve the addresses that they are bound to, and logins that fit two
 * people. */
#pragma once

#include "milter/gateway/gateway.h"

/* `identities` is of PkiEntry. */
void admin_check_people(const MilterGateway *gateway, const GPtrArray *identities, GPtrArray *findings);
