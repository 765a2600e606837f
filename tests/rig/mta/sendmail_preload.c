/* Preloaded into a private Sendmail, for what no setting of its own achieves: no name server is asked, and
 * the log goes to the file LOG. LOG and HOSTNAME are compiled in, as Sendmail overwrites its environment. */
#define _GNU_SOURCE
#include <fcntl.h>
#include <netdb.h>
#include <nss.h>
#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

/* For getaddrinfo, getnameinfo and gethostby*. Sendmail looks itself up before it reads any setting. */
__attribute__((constructor)) static void look_hosts_up_in_files_only(void)
{
    if (__nss_configure_lookup("hosts", "files") != 0)
        _exit(1);
}

/* These go past the name service switch. Sendmail turns to them whenever it cannot read its own. */
static int find_nothing(void)
{
    h_errno = HOST_NOT_FOUND;
    return -1;
}

#define FINDS_NOTHING(name) int name(void) __attribute__((alias("find_nothing")))
FINDS_NOTHING(res_query);
FINDS_NOTHING(res_querydomain);
FINDS_NOTHING(res_search);
FINDS_NOTHING(res_send);
FINDS_NOTHING(res_nquery);
FINDS_NOTHING(res_nquerydomain);
FINDS_NOTHING(res_nsearch);
FINDS_NOTHING(res_nsend);

/* Given a name without a dot, Sendmail sleeps for a minute. */
int gethostname(char *name, size_t size)
{
    return snprintf(name, size, "%s", HOSTNAME) < (int)size ? 0 : -1;
}

void openlog(const char *name, int options, int facility)
{
}

/* What Debian's fortified programs call for syslog(). */
void __syslog_chk(int priority, int flag, const char *format, ...)
{
    char line[2048];
    va_list arguments;
    int log = open(LOG, O_WRONLY | O_APPEND | O_CLOEXEC);

    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    dprintf(log, "%s\n", line);
    close(log);
}
