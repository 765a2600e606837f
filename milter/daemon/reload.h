/* Loads the policy and the keys, at the start and at each reload, and makes them the current gateway. Only
 * the main thread calls these functions. */
#pragma once

#include "milter/gateway/gateway.h"

/* Loads the first gateway, and directs the log as its policy says. */
MilterGateway *milter_reload_read_first(const char *policy_path, GError **error);
/* Makes that gateway the current one, once the daemon is ready for mail. */
void milter_reload_use_first(MilterGateway *gateway);
/* Loads a new gateway, and makes it the current one. If that fails, it logs why, and the old one stays. */
void milter_reload(const char *policy_path);
