/* A request is one packet: a letter and a path. OPEN gets a Reply, with a descriptor attached on success.
 * WATCH comes with an inotify descriptor, and gets a Reply. */
#include "milter/daemon/privsep_helper.h"

#include "base/file_watch.h"
#include "base/warning.h"
#include "milter/daemon/privsep_access.h"
#include "milter/monitor/log.h"
#include "milter/mta/listener.h"

#include <errno.h>
#include <limits.h>
#include <signal.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    OPEN = 'o',
    WATCH = 'w',
    BEGIN_RELOAD = 'r',
    END_RELOAD = 'e', /* with "1" for success in place of a path */
    LOG = 'l',        /* with two digits in place of a path */
    STOP = 's',
};

typedef struct {
    int failure;                /* an errno */
    int watch;                  /* for WATCH: the watch descriptor */
    char refusal[3 * PATH_MAX]; /* why the helper refuses; otherwise empty */
} Reply;

typedef union {
    struct cmsghdr header;
    char space[CMSG_SPACE(sizeof(int))];
} ControlMessage;

static GMutex lock; /* held by the milter from a request to its reply */
static int channel = -1;
static pid_t helper_pid;
static char *last_refusal; /* since the last reload began, or NULL */

/* Attaches `fd`, unless it is negative. */
static bool send_packet(void *data, size_t size, int fd)
{
    ControlMessage control = {.space = {0}};
    struct msghdr packet = {.msg_iov = &(struct iovec){data, size}, .msg_iovlen = 1};

    if (fd >= 0) {
        control.header = (struct cmsghdr){CMSG_LEN(sizeof fd), SOL_SOCKET, SCM_RIGHTS};
        memcpy(CMSG_DATA(&control.header), &fd, sizeof fd);
        packet.msg_control = &control;
        packet.msg_controllen = sizeof control;
    }
    return channel >= 0 && TEMP_FAILURE_RETRY(sendmsg(channel, &packet, MSG_NOSIGNAL)) > 0;
}

/* Sets *fd to the attached descriptor, or to -1. There is room for only one. */
static ssize_t receive_packet(void *data, size_t capacity, int *fd)
{
    ControlMessage control;
    struct msghdr packet = {.msg_iov = &(struct iovec){data, capacity},
                            .msg_iovlen = 1,
                            .msg_control = &control,
                            .msg_controllen = CMSG_LEN(sizeof *fd)};
    ssize_t size = TEMP_FAILURE_RETRY(recvmsg(channel, &packet, MSG_CMSG_CLOEXEC));

    *fd = -1;
    if (size > 0 && CMSG_FIRSTHDR(&packet))
        memcpy(fd, CMSG_DATA(&control.header), sizeof *fd);
    return size;
}

/* A path may be watched if it may be opened. */
static void serve_path(const MilterPrivsepAccess *allowed, char type, const char *path, int inotify)
{
    g_autoptr(GError) refusal = NULL;
    int fd = milter_privsep_access_open(allowed, path, &refusal);
    Reply reply = {.failure = fd < 0 ? errno : 0, .watch = -1};

    if (refusal) {
        warning_report("%s", refusal->message);
        g_strlcpy(reply.refusal, refusal->message, sizeof reply.refusal);
    }
    if (type == WATCH && fd >= 0) {
        g_autofree char *opened = g_strdup_printf("/proc/self/fd/%d", fd);

        reply.watch = file_watch_add_to_inotify(inotify, opened);
        reply.failure = reply.watch < 0 ? errno : 0;
    }
    send_packet(&reply, offsetof(Reply, refusal) + strlen(reply.refusal) + 1, type == OPEN ? fd : -1);
    if (fd >= 0)
        close(fd);
}

/* Takes over `in_force`. If a reload fails, the old policy stays in force, and so does access to its files.
 */
static void serve(const char *policy_path, MilterPrivsepAccess *in_force)
{
    g_autoptr(MilterPrivsepAccess) allowed = in_force, reloading = NULL;
    char request[1 + PATH_MAX];
    int fd;

    for (ssize_t size; (size = receive_packet(request, sizeof request - 1, &fd)) > 0;) {
        request[size] = '\0';
        if (request[0] == OPEN || request[0] == WATCH) {
            serve_path(reloading ? reloading : allowed, request[0], request + 1, fd);
        } else if (request[0] == BEGIN_RELOAD && !reloading) {
            reloading = milter_privsep_access_new(policy_path);
        } else if (request[0] == END_RELOAD && reloading) {
            bool succeeded = request[1] == '1';

            milter_privsep_access_free(succeeded ? allowed : reloading);
            allowed = succeeded ? reloading : allowed;
            reloading = NULL;
        } else if (request[0] == LOG && size == 3) {
            milter_log_choose(request[1] - '0', request[2] - '0');
        } else if (request[0] == STOP) {
            milter_listener_remove();
            return;
        } else {
            send_packet(&(Reply){EACCES, -1}, sizeof(Reply), -1);
        }
        if (fd >= 0)
            close(fd);
    }
}

/* The helper's main function. It ignores signals, because a service manager may signal all processes of a
 * service, and the milter still needs the helper while it stops. */
static _Noreturn void run(MilterGateway *gateway)
{
    g_autofree char *policy_path = g_strdup(gateway->config->path);
    MilterPrivsepAccess *allowed = milter_privsep_access_for(gateway->config);

    signal(SIGTERM, SIG_IGN);
    signal(SIGINT, SIG_IGN);
    signal(SIGUSR1, SIG_IGN);
    milter_gateway_unref(gateway);
    milter_listener_close_in_child();
    serve(policy_path, allowed);
    _exit(0);
}

static bool send_request(char type, const char *path, int fd)
{
    g_autofree char *request = g_strdup_printf("%c%s", type, path);

    return send_packet(request, strlen(request), fd);
}

static void tell_root(char type, const char *argument)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&lock);

    send_request(type, argument, -1);
}

/* Returns the descriptor that was asked for, or -1 with errno. */
static int ask_root(char type, const char *path, int inotify)
{
    Reply reply = {EACCES, -1};
    int fd = -1;

    g_mutex_lock(&lock);
    if (!send_request(type, path, inotify) || receive_packet(&reply, sizeof reply, &fd) <= 0) {
        g_strlcpy(reply.refusal, "the privileged helper is gone; restart the milter", sizeof reply.refusal);
        warning_report("%s", reply.refusal);
    }
    if (reply.refusal[0]) {
        g_free(last_refusal);
        last_refusal = g_strdup(reply.refusal);
    }
    g_mutex_unlock(&lock);
    errno = reply.failure ? reply.failure : EMFILE; /* the kernel drops the descriptor if we have too many */
    return type == WATCH ? reply.watch : fd;
}

static int open_as_root(const char *path)
{
    return ask_root(OPEN, path, -1);
}

static int watch_as_root(int inotify, const char *path)
{
    return ask_root(WATCH, path, inotify);
}

bool milter_privsep_start(MilterGateway *gateway, GError **error)
{
    int ends[2];

    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) != 0)
        return fail_errno(error, "cannot start the privileged helper");
    helper_pid = fork();
    if (helper_pid < 0) {
        error_set_errno(error, "cannot start the privileged helper");
        close(ends[0]);
        close(ends[1]);
        return false;
    }
    channel = ends[helper_pid == 0];
    close(ends[helper_pid != 0]);
    if (helper_pid == 0)
        run(gateway);
    file_set_open_fallback(open_as_root);
    file_watch_set_fallback(watch_as_root);
    return true;
}

void milter_privsep_begin_reload(void)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&lock);

    g_clear_pointer(&last_refusal, g_free);
    send_request(BEGIN_RELOAD, "", -1);
}

void milter_privsep_end_reload(bool succeeded)
{
    tell_root(END_RELOAD, succeeded ? "1" : "0");
}

void milter_privsep_add_refusal(GError **error)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&lock);

    if (!last_refusal)
        return;

    g_autofree char *cause = (*error)->message;
    (*error)->message = g_strconcat(cause, "; ", last_refusal, NULL);
}

void milter_privsep_choose_log(ConfigLog target, ConfigLogFormat format)
{
    g_autofree char *digits = g_strdup_printf("%d%d", target, format);

    tell_root(LOG, digits);
}

void milter_privsep_stop(void)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&lock);

    if (channel < 0)
        return;
    send_request(STOP, "", -1);
    close(channel);
    channel = -1;
    TEMP_FAILURE_RETRY(waitpid(helper_pid, NULL, 0));
}
