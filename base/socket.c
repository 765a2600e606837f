#include "base/socket.h"

#include "base/warning.h"

#include <errno.h>
#include <stdint.h>
#include <unistd.h>

#define ACCEPT_PAUSE (50 * G_TIME_SPAN_MILLISECOND)

int socket_probe(const void *address, socklen_t size)
{
    const struct sockaddr *target = address;
    int fd = socket(target->sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

    if (fd < 0)
        return errno;
    int failure = connect(fd, target, size) == 0 ? 0 : errno;
    close(fd);
    return failure;
}

int socket_accept(int fd, void *address, socklen_t *size)
{
    static _Thread_local int64_t quiet_until;
    int accepted = accept4(fd, (struct sockaddr *)address, size, SOCK_CLOEXEC), failure = errno;

    if (accepted < 0 && (failure == EMFILE || failure == ENFILE || failure == ENOBUFS || failure == ENOMEM)) {
        if (g_get_monotonic_time() >= quiet_until) {
            warning_report("new connections have to wait: %s", g_strerror(failure));
            quiet_until = g_get_monotonic_time() + G_TIME_SPAN_MINUTE;
        }
        g_usleep(ACCEPT_PAUSE);
    }
    errno = failure;
    return accepted;
}
