/* The milter's socket, to which the MTA connects. libmilter accepts the connections. A process has only one
 * such socket. */
#pragma once

#include "config/config.h"

#include <sys/socket.h>

/* Opens the socket. It replaces an old socket file on which nothing listens, but never any other file. Call
 * it after smfi_register(), and before any thread starts. */
MUST_USE bool milter_listener_open(const Config *config, GError **error);
/* Changes the owner of the socket file. In a set-group-ID folder it keeps the folder's group. */
MUST_USE bool milter_listener_chown(uid_t uid, gid_t gid, GError **error);
/* Closes the socket in a child process. Otherwise it would stay open after the milter has died. */
void milter_listener_close_in_child(void);
bool milter_listener_is_unix(void);
/* Makes libmilter start a worker thread if none is idle, by connecting to our own socket. libmilter starts a
 * worker only if none is idle at the moment when a connection becomes ready. So connections that become ready
 * together can end up waiting behind slow callbacks. The new worker takes one of them. */
void milter_listener_wake_worker(void);
/* Whether this process may connect to the socket, which milter_listener_wake_worker() needs. */
bool milter_listener_is_reachable(void);
/* Sets the modification time of the socket file to the time when the current policy was read.
 * admin_check_reload() uses it to find files that have changed since then. */
void milter_listener_set_mtime(struct timespec read_at);
/* Removes the socket file, if it is still ours. */
void milter_listener_remove(void);
