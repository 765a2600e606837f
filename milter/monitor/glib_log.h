/* Brings the messages of GLib and GMime into the daemon's log. */
#pragma once

/* Call it once, after milter_log_start() and before any thread starts. */
void milter_glib_log_start(void);
