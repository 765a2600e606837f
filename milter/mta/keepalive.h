/* A thread beside a callback that takes long. It keeps the MTA from timing out, and other connections
 * from queueing behind this one. While it runs, nothing else may write to the connection. */
#pragma once

#include "base/error.h"

#include <libmilter/mfapi.h>

typedef struct MilterKeepalive MilterKeepalive;

MilterKeepalive *milter_keepalive_start(SMFICTX *context, GError **error);
/* Reports progress now; false if the MTA has hung up. It serves as a MilterStillWanted. */
bool milter_keepalive_ping(void *keepalive);
void milter_keepalive_stop(MilterKeepalive *keepalive);
