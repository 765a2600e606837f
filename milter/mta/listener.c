#include "milter/mta/listener.h"

#include "base/socket.h"

#include <errno.h>
#include <fcntl.h>
#include <libmilter/mfapi.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

enum {
    FIRST_DESCRIPTORS = 1024
};

static struct {
    struct sockaddr_un file; /* sun_path is empty for TCP */
    struct stat identity;
    int fd; /* -1 if unknown */
    struct sockaddr_storage address;
    socklen_t address_size; /* 0 if unknown */
} listener = {.fd = -1};

static bool clear_path(const char *path, GError **error)
{
    g_autofree char *folder = g_path_get_dirname(path);
    struct stat status;
    mode_t saved = umask(022); /* the MTA must be able to enter the folder */
    bool made = g_mkdir_with_parents(folder, 0755) == 0;

    umask(saved);
    if (!made)
        return fail_errno(error, "cannot make the socket's folder %s", folder);
    if (lstat(path, &status) != 0)
        return errno == ENOENT || fail_errno(error, "cannot use %s as the socket", path);
    if (!S_ISSOCK(status.st_mode))
        return fail(error, ERROR_USAGE, "%s exists and is not a socket; move it, or change \"socket\"", path);

    int failure = socket_probe(&listener.file, sizeof listener.file);
    if (failure == 0 || failure == EAGAIN)
        return fail(error, ERROR_SYSTEM, "%s is in use: another process is listening there", path);
    if (failure != ECONNREFUSED)
        return fail(error, ERROR_SYSTEM, "cannot tell whether %s is in use: %s", path, g_strerror(failure));
    return unlink(path) == 0 || fail_errno(error, "cannot remove the stale socket %s", path);
}

static bool is_listening(int fd)
{
    int listening = 0;
    socklen_t size = sizeof listening;

    return getsockopt(fd, SOL_SOCKET, SO_ACCEPTCONN, &listening, &size) == 0 && listening;
}

/* libmilter does not expose its descriptor. We find it as the one that is listening now and was not
 * before. */
static void adopt_new_socket(const bool *listened)
{
    for (int fd = 0, on = 1; fd < FIRST_DESCRIPTORS; fd++) {
        socklen_t size = sizeof listener.address;

        if (listened[fd] || !is_listening(fd))
            continue;
        listener.fd = fd;
        if (getsockname(fd, (struct sockaddr *)&listener.address, &size) == 0)
            listener.address_size = size;
        /* Accepted connections inherit this option. Without it, each message waits 40 ms for a delayed
         * acknowledgement. */
        if (!milter_listener_is_unix())
            setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
        return;
    }
}

static bool open_socket(const Config *config, GError **error)
{
    /* Use the umask rather than chmod(), so that the file never has more permissions than socket_mode. */
    mode_t saved = umask(~config->socket_mode & 0777);

    errno = 0;
    bool opened = smfi_setconn(config->socket) == MI_SUCCESS && smfi_setbacklog(SOMAXCONN) == MI_SUCCESS
        && smfi_opensocket(false) == MI_SUCCESS;
    umask(saved);
    return opened
        || fail(error, ERROR_SYSTEM, "cannot listen on %s: %s", config->socket,
                errno ? g_strerror(errno) : "the host is unknown");
}

bool milter_listener_open(const Config *config, GError **error)
{
    const char *path = g_str_has_prefix(config->socket, "unix:") ? config->socket + strlen("unix:") : NULL;
    bool listened[FIRST_DESCRIPTORS];

    if (path) {
        listener.file.sun_family = AF_UNIX;
        g_strlcpy(listener.file.sun_path, path, sizeof listener.file.sun_path);
        if (!clear_path(path, error))
            return false;
    }
    for (int fd = 0; fd < FIRST_DESCRIPTORS; fd++)
        listened[fd] = is_listening(fd);
    if (!open_socket(config, error))
        return false;
    adopt_new_socket(listened);
    return !path || lstat(path, &listener.identity) == 0
        || fail_errno(error, "cannot find the socket %s", path);
}

static bool is_ours(const struct stat *status)
{
    return S_ISSOCK(status->st_mode) && status->st_dev == listener.identity.st_dev
        && status->st_ino == listener.identity.st_ino;
}

bool milter_listener_chown(uid_t uid, gid_t gid, GError **error)
{
    if (!milter_listener_is_unix())
        return true;

    const char *path = listener.file.sun_path;
    g_autofree char *folder = g_path_get_dirname(path);
    struct stat status;

    if (stat(folder, &status) == 0 && status.st_mode & S_ISGID)
        gid = status.st_gid;
    /* Work on a descriptor, not on the path. The account may own the folder, and could replace the socket
     * with another file. */
    int fd = open(path, O_PATH | O_NOFOLLOW | O_CLOEXEC);
    bool found = fd >= 0 && fstat(fd, &status) == 0 && is_ours(&status);
    bool done = found ? fchownat(fd, "", uid, gid, AT_EMPTY_PATH) == 0
            || fail_errno(error, "cannot change the owner of the socket %s", path)
                      : fail(error, ERROR_SYSTEM, "the socket %s has been replaced", path);

    if (fd >= 0)
        close(fd);
    return done;
}

void milter_listener_close_in_child(void)
{
    if (listener.fd >= 0)
        close(listener.fd);
}

bool milter_listener_is_unix(void)
{
    return listener.file.sun_path[0] != '\0';
}

void milter_listener_wake_worker(void)
{
    if (listener.address_size > 0)
        socket_probe(&listener.address, listener.address_size);
}

bool milter_listener_is_reachable(void)
{
    return !milter_listener_is_unix() || access(listener.file.sun_path, W_OK) == 0;
}

void milter_listener_set_mtime(struct timespec read_at)
{
    struct stat now;

    if (milter_listener_is_unix() && lstat(listener.file.sun_path, &now) == 0 && is_ours(&now))
        utimensat(AT_FDCWD, listener.file.sun_path, (struct timespec[]){read_at, read_at},
                  AT_SYMLINK_NOFOLLOW);
}

void milter_listener_remove(void)
{
    struct stat now;

    if (milter_listener_is_unix() && lstat(listener.file.sun_path, &now) == 0 && is_ours(&now))
        unlink(listener.file.sun_path);
}
