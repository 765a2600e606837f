/* Finds problems with the certificates of the rules' also_encrypt_to. Each of them defers mail, or will. */
#pragma once

#include "milter/gateway/gateway.h"

/* Appends findings. `soon` is the time before which a certificate counts as expiring. */
void admin_check_archives(const MilterGateway *gateway, int64_t soon, GPtrArray *findings);
