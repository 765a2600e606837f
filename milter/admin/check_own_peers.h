/* Finds certificates of our own users that are in the store as peers, but belong with a private key of the
 * gateway. Colleagues' mail is encrypted to such a peer, and the gateway does not decrypt submitted mail. */
#pragma once

#include "milter/gateway/gateway.h"

void admin_check_own_peers(const MilterGateway *gateway, GPtrArray *findings);
