/* The socket that the MTA connects to. libmilter accepts on it; there is one in a process. */
#pragma once

#include "config/config.h"

#include <sys/socket.h>

/* Replaces a socket file that nobody listens on, and no other file. Call after smfi_register(), and before
 * any thread starts. */
MUST_USE bool milter_listener_open(const Config *config, GError **error);
/* Changes the owner of the socket file. In a set-group-ID folder it keeps the folder's group. */
MUST_USE bool milter_listener_chown(uid_t uid, gid_t gid, GError **error);
/* For a child process, which must not keep the socket alive. */
void milter_listener_close_in_child(void);
bool milter_listener_is_unix(void);
/* Makes libmilter start a worker if none is idle. It does so only when a connection turns ready at a moment
 * with no idle worker, so those that turn ready together queue behind slow callbacks. A connection of our own
 * starts a worker, which then takes one from that queue. */
void milter_listener_wake_worker(void);
/* Whether this process may connect, as a nudge must. */
bool milter_listener_is_reachable(void);
/* Gives the socket file the time at which the policy in force was read, for admin_check_reload(). */
void milter_listener_set_mtime(struct timespec read_at);
/* Removes the socket file, if it is still ours. */
void milter_listener_remove(void);
