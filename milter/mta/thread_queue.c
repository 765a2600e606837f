#include "milter/mta/thread_queue.h"

#include "base/warning.h"
#include "milter/mta/memory_limit.h"

#include <errno.h>
#include <pthread.h>

#define RETRY_PAUSE (20 * G_TIME_SPAN_MILLISECOND)

typedef struct {
    GThreadFunc routine;
    void *data;
} Worker;

static struct {
    GMutex lock;
    GCond changed;
    GQueue waiting; /* of Worker */
    unsigned running;
    int64_t quiet_until;
} pool;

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

/* Call it with the lock held. Returns whether some threads are still waiting. */
static bool launch_waiting(void)
{
    while (pool.waiting.length > 0) {
        pthread_t thread;
        int failure = pool.running < milter_memory_max_threads()
            ? pthread_create(&thread, NULL, work, g_queue_peek_head(&pool.waiting))
            : ENOMEM;

        if (failure != 0 && g_get_monotonic_time() >= pool.quiet_until) {
            warning_report("connections have to wait for a thread: %s", g_strerror(failure));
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

void milter_thread_queue_add(GThreadFunc routine, void *data)
{
    g_mutex_lock(&pool.lock);
    g_queue_push_tail(&pool.waiting, g_memdup2(&(Worker){routine, data}, sizeof(Worker)));
    if (launch_waiting())
        g_cond_signal(&pool.changed);
    g_mutex_unlock(&pool.lock);
}

bool milter_thread_queue_start(GError **error)
{
    g_autoptr(GThread) thread = g_thread_try_new("workers", dispatch, NULL, error);

    return thread != NULL;
}
