/* Runs beside a callback that may take a long time. It sends progress reports, so that the MTA does not time
 * out. It also wakes libmilter's workers, so that other connections do not wait for this one. While it runs,
 * nothing else may write to the connection. */
#pragma once

#include "base/error.h"

#include <libmilter/mfapi.h>

typedef struct MilterKeepalive MilterKeepalive;

MilterKeepalive *milter_keepalive_start(SMFICTX *context, GError **error);
/* Sends a progress report now. Returns false if the MTA has closed the connection. It can be used as a
 * MilterStillWanted. */
bool milter_keepalive_ping(void *keepalive);
void milter_keepalive_stop(MilterKeepalive *keepalive);
