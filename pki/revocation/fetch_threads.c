#include "pki/revocation/fetch_threads.h"

#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>

enum {
    MAX_THREADS = 64,      /* in the whole process */
    STACK_SIZE = 512 << 10 /* the default, 8 MiB, would count against a limit on the process's data size */
};

static atomic_uint running;

typedef struct {
    const GPtrArray *items;
    PkiFetchJob *job;
    void *data;
    atomic_uint next;
    atomic_bool stopped;
} Work;

static void *run_jobs(void *data)
{
    Work *work = data;

    for (unsigned i = work->next++; !work->stopped && i < work->items->len; i = work->next++)
        if (!work->job(work->items->pdata[i], work->data))
            work->stopped = true;
    return NULL;
}

static bool start_thread(pthread_t *thread, Work *work)
{
    pthread_attr_t attributes;
    sigset_t all;

    sigfillset(&all);
    pthread_attr_init(&attributes);
    bool started = running++ < MAX_THREADS && pthread_attr_setstacksize(&attributes, STACK_SIZE) == 0
        && pthread_attr_setsigmask_np(&attributes, &all) == 0
        && pthread_create(thread, &attributes, run_jobs, work) == 0;
    pthread_attr_destroy(&attributes);
    running -= !started;
    return started;
}

bool pki_fetch_threads_run(const GPtrArray *items, unsigned limit, PkiFetchJob *job, void *data)
{
    pthread_t threads[MAX_THREADS];
    Work work = {items, job, data};
    unsigned count = 0;

    while (count + 1 < MIN(limit, items->len) && count < MAX_THREADS && start_thread(&threads[count], &work))
        count++;
    run_jobs(&work);
    for (unsigned i = 0; i < count; i++)
        pthread_join(threads[i], NULL);
    running -= count;
    return !work.stopped;
}
