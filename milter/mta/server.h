/* The MTA's side of the gateway: the milter protocol, through libmilter. */
#pragma once

#include "milter/gateway.h"

/* Loads the policy and serves its socket until SIGTERM or SIGINT, logging to standard error. SIGUSR1 loads it
 * again. Once in a process. */
MUST_USE bool milter_server_run(const char *policy_path, GError **error);
