#include "milter/daemon/systemd.h"

#include "base/text.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

enum {
    FINISHING_SECONDS = 90,
    TEXT_SIZE = PIPE_BUF - 256, /* systemd drops a longer datagram, including its READY=1 */
};

static char *normal_status; /* the status text when nothing has failed */
static int reload_pipe = -1;

G_GNUC_PRINTF(1, 2) static void notify(const char *format, ...)
{
    const char *name = g_getenv("NOTIFY_SOCKET");
    struct sockaddr_un manager = {.sun_family = AF_UNIX};

    if (!name || (name[0] != '/' && name[0] != '@') || strlen(name) >= sizeof manager.sun_path)
        return;
    g_strlcpy(manager.sun_path, name, sizeof manager.sun_path);
    if (name[0] == '@')
        manager.sun_path[0] = '\0';

    va_list arguments;
    va_start(arguments, format);
    g_autofree char *state = g_strdup_vprintf(format, arguments);
    va_end(arguments);

    int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return;
    TEMP_FAILURE_RETRY(sendto(fd, state, strlen(state), MSG_NOSIGNAL, (struct sockaddr *)&manager,
                              offsetof(struct sockaddr_un, sun_path) + strlen(name)));
    close(fd);
}

/* In sd_notify's protocol, a line end would start another variable. */
static char *one_line(const char *text)
{
    g_autofree char *printable = text_printable(text);
    g_autofree char *start = g_strndup(printable, TEXT_SIZE);

    return g_utf8_make_valid(g_strdelimit(start, "\n", ' '), -1);
}

void milter_systemd_set_status(const char *socket, bool observing)
{
    g_autofree char *name = one_line(socket);

    g_free(normal_status);
    normal_status = g_strconcat(observing ? "Only observing on " : "Listening on ", name, NULL);
}

void milter_systemd_ready(void)
{
    notify("READY=1\nSTATUS=%s", normal_status);
}

/* Opens the pipe on which dist/reload waits. This is done before the files are read, so that the script never
 * gets the result of a reload that began before its request. */
static int open_reload_pipe(void)
{
    const char *folder = g_getenv("RUNTIME_DIRECTORY");
    g_autofree char *path = folder ? g_build_filename(folder, "reload", NULL) : NULL;
    int fd = path ? open(path, O_WRONLY | O_NONBLOCK | O_NOFOLLOW | O_CLOEXEC) : -1;
    struct stat status;

    if (fd < 0 || (fstat(fd, &status) == 0 && S_ISFIFO(status.st_mode)))
        return fd;
    close(fd);
    return -1;
}

void milter_systemd_reloading(void)
{
    reload_pipe = open_reload_pipe();
    notify("RELOADING=1\nMONOTONIC_USEC=%" G_GINT64_FORMAT, g_get_monotonic_time());
}

void milter_systemd_reloaded(const GError *failure)
{
    g_autofree char *reason = failure ? one_line(failure->message) : NULL;
    const char *answer = failure ? "failed\n" : "done\n";

    if (failure)
        notify("READY=1\nSTATUS=The reload failed, and the old policy stays in force: %s", reason);
    else
        notify("READY=1\nSTATUS=%s", normal_status);
    if (reload_pipe >= 0) {
        TEMP_FAILURE_RETRY(write(reload_pipe, answer, strlen(answer)));
        close(reload_pipe);
        reload_pipe = -1;
    }
}

void milter_systemd_stopping(unsigned timeout)
{
    notify("STOPPING=1\nSTATUS=Finishing the messages in progress\nEXTEND_TIMEOUT_USEC=%" G_GINT64_FORMAT,
           (gint64)(timeout + FINISHING_SECONDS) * G_USEC_PER_SEC);
}
