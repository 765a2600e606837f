/* A request is one packet: a letter and a path. OPEN gets a Reply, with a descriptor attached on success. */
#include "milter/daemon/privsep_helper.h"

#include "base/file.h"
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
    REFRESH = 'r',
    LOG = 'l', /* with two digits in place of a path */
    STOP = 's',
};

typedef struct {
    int failure;                /* an errno */
    char refusal[3 * PATH_MAX]; /* why the helper refuses; otherwise empty */
} Reply;

typedef union {
    struct cmsghdr header;
    char space[CMSG_SPACE(sizeof(int))];
} ControlMessage;

static int channel = -1;
static pid_t helper_pid;
static char *last_refusal; /* since the last refresh, or NULL */

static void send_reply(int fd, int failure, const char *refusal)
{
    Reply reply = {failure};
    ControlMessage control = {.space = {0}};
    struct msghdr packet = {.msg_iov = &(struct iovec){&reply, sizeof reply}, .msg_iovlen = 1};

    g_strlcpy(reply.refusal, refusal, sizeof reply.refusal);
    if (fd >= 0) {
        control.header = (struct cmsghdr){CMSG_LEN(sizeof fd), SOL_SOCKET, SCM_RIGHTS};
        memcpy(CMSG_DATA(&control.header), &fd, sizeof fd);
        packet.msg_control = &control;
        packet.msg_controllen = sizeof control;
    }
    sendmsg(channel, &packet, MSG_NOSIGNAL);
    if (fd >= 0)
        close(fd);
}

static void serve_open(const MilterPrivsepAccess *allowed, const char *path)
{
    g_autoptr(GError) refusal = NULL;
    int fd = milter_privsep_access_open(allowed, path, &refusal), failure = fd < 0 ? errno : 0;

    if (refusal)
        warning_report("%s", refusal->message);
    send_reply(fd, failure, refusal ? refusal->message : "");
}

static void serve(const char *policy_path)
{
    g_autoptr(MilterPrivsepAccess) allowed = NULL;
    char request[1 + PATH_MAX];

    for (ssize_t size; (size = recv(channel, request, sizeof request - 1, 0)) > 0;) {
        request[size] = '\0';
        if (request[0] == OPEN && allowed) {
            serve_open(allowed, request + 1);
        } else if (request[0] == REFRESH) {
            g_clear_pointer(&allowed, milter_privsep_access_free);
            allowed = milter_privsep_access_new(policy_path);
        } else if (request[0] == LOG && size == 3) {
            milter_log_choose(request[1] - '0', request[2] - '0');
        } else if (request[0] == STOP) {
            milter_listener_remove();
            return;
        } else {
            send_reply(-1, EACCES, "");
        }
    }
}

/* The helper's main function. It ignores signals, because a service manager may signal all processes of a
 * service, and the milter still needs the helper while it stops. */
static _Noreturn void run(MilterGateway *gateway)
{
    g_autofree char *policy_path = g_strdup(gateway->config->path);

    signal(SIGTERM, SIG_IGN);
    signal(SIGINT, SIG_IGN);
    signal(SIGUSR1, SIG_IGN);
    milter_gateway_unref(gateway);
    milter_listener_close_in_child();
    serve(policy_path);
    _exit(0);
}

static bool send_request(char type, const char *path)
{
    g_autofree char *request = g_strdup_printf("%c%s", type, path);

    return channel >= 0 && TEMP_FAILURE_RETRY(send(channel, request, strlen(request), MSG_NOSIGNAL)) > 0;
}

static int open_as_root(const char *path)
{
    ControlMessage control;
    Reply reply = {EACCES};
    int fd = -1;
    struct msghdr packet = {.msg_iov = &(struct iovec){&reply, sizeof reply},
                            .msg_iovlen = 1,
                            .msg_control = &control,
                            .msg_controllen = sizeof control};

    if (!send_request(OPEN, path) || TEMP_FAILURE_RETRY(recvmsg(channel, &packet, MSG_CMSG_CLOEXEC)) <= 0) {
        g_strlcpy(reply.refusal, "the privileged helper is gone; restart the milter", sizeof reply.refusal);
        warning_report("%s", reply.refusal);
    } else if (CMSG_FIRSTHDR(&packet)) {
        memcpy(&fd, CMSG_DATA(&control.header), sizeof fd);
    }
    if (reply.refusal[0]) {
        g_free(last_refusal);
        last_refusal = g_strdup(reply.refusal);
    }
    errno = reply.failure ? reply.failure : EMFILE; /* the kernel drops the descriptor if we have too many */
    return fd;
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
    return true;
}

void milter_privsep_refresh(void)
{
    g_clear_pointer(&last_refusal, g_free);
    send_request(REFRESH, "");
}

void milter_privsep_add_refusal(GError **error)
{
    if (!last_refusal)
        return;

    g_autofree char *cause = (*error)->message;
    (*error)->message = g_strconcat(cause, "; ", last_refusal, NULL);
}

void milter_privsep_choose_log(ConfigLog target, ConfigLogFormat format)
{
    g_autofree char *digits = g_strdup_printf("%d%d", target, format);

    send_request(LOG, digits);
}

void milter_privsep_stop(void)
{
    if (channel < 0)
        return;
    send_request(STOP, "");
    close(channel);
    channel = -1;
    TEMP_FAILURE_RETRY(waitpid(helper_pid, NULL, 0));
}
