/* The MTA's side of the gateway: the milter protocol, through libmilter. */
#pragma once

#include "milter/gateway.h"

/* Serves the policy's socket until SIGTERM or SIGINT, logging to standard error. Once in a process. */
MUST_USE bool milter_server_run(const MilterGateway *gateway, GError **error);
