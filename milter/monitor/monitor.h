/* /metrics and /health, at the policy's `metrics`. Without that key, none of this does anything. For the
 * first thread only. */
#pragma once

#include "config/config.h"

/* Takes the port, which may need root. Call after any fork. */
MUST_USE bool milter_monitor_open(const Config *config, GError **error);
/* Starts a thread. Call once the gate is open. */
MUST_USE bool milter_monitor_start(GError **error);
/* At the start and after each reload: the policy now in force, or NULL if it could not be loaded. */
void milter_monitor_loaded(const Config *config);
/* From now on the health check fails, and a successor can have the port. */
void milter_monitor_stopping(void);
