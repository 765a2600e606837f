/* Works round libmilter where it has no setting that would do, by replacing four functions of the C library:
 * accept(), syslog(), sigwait() and pthread_create().
 *
 * A replacement is seen by every library in the process. So each one looks at its return address, and changes
 * only the calls that libmilter makes. Every other caller gets the C library's function. */
#pragma once

/* Turns the workarounds on. Call it after milter_log_start(), and before any thread starts. */
void milter_libmilter_workarounds_start(void);
