#include "milter/daemon/signals.h"

#include <errno.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <time.h>

static sem_t wake;
static atomic_bool stopping, reloading;

static void on_signal(int number)
{
    int saved = errno;

    *(number == SIGUSR1 ? &reloading : &stopping) = true;
    sem_post(&wake);
    errno = saved;
}

static void set_signal_actions(void)
{
    const struct sigaction ignore = {.sa_handler = SIG_IGN};
    const struct sigaction handle = {.sa_handler = on_signal, .sa_flags = SA_RESTART | SA_NODEFER};

    sigaction(SIGHUP, &ignore, NULL);
    sigaction(SIGPIPE, &ignore, NULL);
    sigaction(SIGXFSZ, &ignore, NULL); /* a spool file past the size limit is a 451, like a full disk */
    sigaction(SIGTERM, &handle, NULL);
    sigaction(SIGINT, &handle, NULL);
    sigaction(SIGUSR1, &handle, NULL);
}

/* The process that started us may have blocked some signals. */
static void unblock_signals(void)
{
    sigset_t none;

    sigemptyset(&none);
    pthread_sigmask(SIG_SETMASK, &none, NULL);
}

void milter_signals_start(void)
{
    sem_init(&wake, 0, 0);
    set_signal_actions();
    unblock_signals();
}

MilterRequest milter_signals_wait(void)
{
    struct timespec deadline;

    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec++;
    if (!stopping)
        sem_timedwait(&wake, &deadline);
    if (stopping)
        return MILTER_REQUEST_STOP;
    return atomic_exchange(&reloading, false) ? MILTER_REQUEST_RELOAD : MILTER_REQUEST_REFRESH;
}

void milter_signals_request_refresh(void)
{
    sem_post(&wake);
}

void milter_signals_request_stop(void)
{
    on_signal(SIGTERM);
}
