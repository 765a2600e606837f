/* Tells systemd about the state of the milter (sd_notify(3)). Without systemd, these functions do nothing.
 * Only the main thread may call them. */
#pragma once

#include "base/error.h"

void milter_systemd_ready(void);
/* Sets the status text that is reported after the start and after each successful reload. */
void milter_systemd_set_status(const char *socket, bool observing);
/* Call it before the policy and the keys are read. */
void milter_systemd_reloading(void);
/* `failure` is NULL if the reload succeeded. This also answers the script dist/reload, if it is waiting. */
void milter_systemd_reloaded(const GError *failure);
/* Asks systemd to wait `timeout` seconds for messages that are still arriving, and some more time to process
 * them. */
void milter_systemd_stopping(unsigned timeout);
