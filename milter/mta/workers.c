#include "milter/mta/workers.h"

#include "milter/monitor/log.h"
#include "milter/mta/memory_limit.h"

#include <dlfcn.h>
#include <errno.h>
#include <libmilter/mfapi.h>
#include <pthread.h>
#include <stdatomic.h>

#define RETRY_PAUSE (20 * G_TIME_SPAN_MILLISECOND)

typedef void *Routine(void *data);
typedef int Create(pthread_t *thread, const pthread_attr_t *attributes, Routine *routine, void *data);

typedef struct {
    Routine *routine;
    void *data;
} Worker;

static struct {
    GMutex lock;
    GCond changed;
    GQueue waiting; /* of Worker */
    unsigned running;
    int64_t quiet_until;
} pool;

static atomic_bool is_started;

/* A sanitizer must see each thread, also when it is linked into the program. */
static Create *real_create(void)
{
    static Create *_Atomic real;

    if (!real) {
        void *found = dlsym(RTLD_DEFAULT, "__interceptor_pthread_create");

        real = __extension__(Create *)(found ? found : dlsym(RTLD_NEXT, "pthread_create"));
    }
    return real;
}

static bool is_libmilters(Routine *routine)
{
    Dl_info of_routine, of_libmilter;

    return dladdr(__extension__(void *) routine, &of_routine)
        && dladdr(__extension__(void *) smfi_main, &of_libmilter)
        && of_routine.dli_fbase == of_libmilter.dli_fbase;
}

static void *work(void *data)
{
    g_autofree Worker *worker = data;
    void *result = worker->routine(worker->data);

    g_mutex_lock(&pool.lock);
    pool.running--;
    if (pool.waiting.length > 0)
        g_cond_signal(&pool.changed);
    g_mutex_unlock(&pool.lock);
    return result;
}

/* Under the lock. Returns whether some still wait. */
static bool launch_waiting(void)
{
    while (pool.waiting.length > 0) {
        pthread_t thread;
        int failure = pool.running < milter_memory_threads()
            ? real_create()(&thread, NULL, work, g_queue_peek_head(&pool.waiting))
            : ENOMEM;

        if (failure != 0 && g_get_monotonic_time() >= pool.quiet_until) {
            milter_warn("connections have to wait for a thread: %s", g_strerror(failure));
            pool.quiet_until = g_get_monotonic_time() + G_TIME_SPAN_MINUTE;
        }
        if (failure != 0)
            return true;
        g_queue_pop_head(&pool.waiting);
        pool.running++;
    }
    return false;
}

static void *dispatch(G_GNUC_UNUSED void *data)
{
    for (g_mutex_lock(&pool.lock);;) {
        if (launch_waiting())
            g_cond_wait_until(&pool.changed, &pool.lock, g_get_monotonic_time() + RETRY_PAUSE);
        else
            g_cond_wait(&pool.changed, &pool.lock);
    }
    return NULL;
}

/* Takes the place of the C library's. libmilter gives no attributes, and has no use for the thread's id. */
int pthread_create(pthread_t *restrict thread, // NOLINT(readability-inconsistent-*)
                   const pthread_attr_t *restrict attributes, Routine *routine, void *restrict data)
{
    if (!is_started || attributes || !is_libmilters(routine))
        return real_create()(thread, attributes, routine, data);

    g_mutex_lock(&pool.lock);
    g_queue_push_tail(&pool.waiting, g_memdup2(&(Worker){routine, data}, sizeof(Worker)));
    if (launch_waiting())
        g_cond_signal(&pool.changed);
    g_mutex_unlock(&pool.lock);
    return 0;
}

bool milter_workers_start(GError **error)
{
    g_autoptr(GThread) thread = g_thread_try_new("workers", dispatch, NULL, error);

    is_started = thread != NULL;
    return thread != NULL;
}
