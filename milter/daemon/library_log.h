/* Brings into the daemon's log what its libraries would print, or send to syslog, on their own. */
#pragma once

/* Once in a process, after milter_log_start() and before any thread starts. */
void milter_library_log_start(void);
