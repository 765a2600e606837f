/* Socket calls that the milter's listener and the metrics listener both need. */
#pragma once

#include <sys/socket.h>

/* Connects to an address and closes the connection at once. Returns 0 or an errno. */
int socket_probe(const void *address, socklen_t size);
/* accept(2) for a server's loop. If the process is out of descriptors or memory, it warns and pauses before
 * it fails. The connection waits in the backlog meanwhile, and the loop does not use a whole processor. */
int socket_accept(int fd, void *address, socklen_t *size);
