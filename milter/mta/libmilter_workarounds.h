/* Works around problems in libmilter that none of its settings can fix. It does so by replacing four
 * functions of the C library: accept(), syslog(), sigwait() and pthread_create().
 *
 * Every library in the process sees these replacements. So each one checks its return address, and changes
 * only the calls that come from libmilter. Every other caller gets the C library's function. */
#pragma once

/* Turns the workarounds on. Call it after milter_log_start(), and before any thread starts. */
void milter_libmilter_workarounds_start(void);
