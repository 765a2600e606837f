/* Finds problems with the partners' certificates in the store: those in use that expire, newer ones that are
 * not followed, and those that wait for approval. */
#pragma once

#include "milter/gateway/gateway.h"

/* Appends findings. `soon` is the time before which a certificate counts as expiring. A store that cannot be
 * read gives no finding here. */
void admin_check_partners(const MilterGateway *gateway, int64_t soon, GPtrArray *findings);
