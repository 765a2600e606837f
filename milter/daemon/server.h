/* The daemon: starts the milter, serves until it is asked to stop, and stops. */
#pragma once

#include "milter/gateway/gateway.h"

/* Loads the policy, and serves its socket until SIGTERM or SIGINT. SIGUSR1 reloads the policy. Call it only
 * once in a process, and pass its error to milter_log_failure(). */
MUST_USE bool milter_server_run(const char *policy_path, GError **error);
