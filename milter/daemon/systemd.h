/* Tells a service manager how the milter is doing (sd_notify(3)). Without one, these do nothing.
 * For the first thread only. */
#pragma once

#include "base/error.h"

void milter_systemd_ready(void);
/* Sets the status that the start, and a reload that succeeds, report. */
void milter_systemd_set_status(const char *socket, bool observing);
/* Call before the files are read. */
void milter_systemd_reloading(void);
/* `failure` is NULL if the new policy is in force. Also answers dist/reload, if that is waiting. */
void milter_systemd_reloaded(const GError *failure);
/* Asks for `timeout` seconds beyond the time for the messages in hand. */
void milter_systemd_stopping(unsigned timeout);
