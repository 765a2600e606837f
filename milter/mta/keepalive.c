#include "milter/mta/keepalive.h"

#include "milter/mta/listener.h"

#define FIRST_PAUSE (25 * G_TIME_SPAN_MILLISECOND)
/* This must be short: Sendmail measures its timeout in whole seconds of the clock, so it can expire up to a
 * second early. */
#define LONGEST_PAUSE (400 * G_TIME_SPAN_MILLISECOND)

struct MilterKeepalive {
    SMFICTX *context;
    GList link; /* in timer.pending; its `data` is NULL when it is not queued */
    int64_t due;
    GThread *thread;
    GMutex lock;
    GCond changed;
    bool stopped, disconnected;
};

/* Most callbacks finish within FIRST_PAUSE. So one timer thread waits that long for all of them, and only a
 * slower callback gets a thread of its own. */
static struct {
    GMutex lock;
    GCond woken;
    GThread *thread;
    GQueue pending; /* of MilterKeepalive that have no thread yet, in order of `due` */
    bool idle;
} timer;

static void report_progress(MilterKeepalive *self)
{
    self->disconnected = self->disconnected || smfi_progress(self->context) != MI_SUCCESS;
}

static void *run(void *data)
{
    MilterKeepalive *self = data;

    g_mutex_lock(&self->lock);
    for (int64_t pause = 2 * FIRST_PAUSE; !self->stopped; pause = MIN(2 * pause, LONGEST_PAUSE)) {
        if (g_cond_wait_until(&self->changed, &self->lock, g_get_monotonic_time() + pause))
            continue;
        if (pause == LONGEST_PAUSE)
            report_progress(self);
        else
            milter_listener_wake_worker();
    }
    g_mutex_unlock(&self->lock);
    return NULL;
}

/* The caller of these two functions holds timer.lock. */
static void timer_add(MilterKeepalive *self)
{
    self->due = g_get_monotonic_time() + FIRST_PAUSE;
    self->link.data = self;
    g_queue_push_tail_link(&timer.pending, &self->link);
}

static void timer_remove(MilterKeepalive *self)
{
    if (g_steal_pointer(&self->link.data))
        g_queue_unlink(&timer.pending, &self->link);
}

static void *run_timer(G_GNUC_UNUSED void *data)
{
    for (g_mutex_lock(&timer.lock);;) {
        MilterKeepalive *first = g_queue_peek_head(&timer.pending);

        timer.idle = !first;
        if (!first) {
            g_cond_wait(&timer.woken, &timer.lock);
        } else if (g_get_monotonic_time() < first->due) {
            g_cond_wait_until(&timer.woken, &timer.lock, first->due);
        } else {
            milter_listener_wake_worker();
            timer_remove(first);
            if (!(first->thread = g_thread_try_new("keepalive", run, first, NULL)))
                timer_add(first);
        }
    }
    return NULL;
}

MilterKeepalive *milter_keepalive_start(SMFICTX *context, GError **error)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&timer.lock);

    if (!timer.thread && !(timer.thread = g_thread_try_new("watch", run_timer, NULL, error)))
        return NULL;

    MilterKeepalive *self = g_new0(MilterKeepalive, 1);
    self->context = context;
    g_mutex_init(&self->lock);
    g_cond_init(&self->changed);
    timer_add(self);
    if (timer.idle)
        g_cond_signal(&timer.woken);
    return self;
}

bool milter_keepalive_ping(void *keepalive)
{
    MilterKeepalive *self = keepalive;

    g_mutex_lock(&self->lock);
    report_progress(self);
    bool alive = !self->disconnected;
    g_mutex_unlock(&self->lock);
    return alive;
}

void milter_keepalive_stop(MilterKeepalive *keepalive)
{
    g_mutex_lock(&timer.lock);
    timer_remove(keepalive);
    g_mutex_unlock(&timer.lock);

    g_mutex_lock(&keepalive->lock);
    keepalive->stopped = true;
    g_cond_signal(&keepalive->changed);
    g_mutex_unlock(&keepalive->lock);
    if (keepalive->thread)
        g_thread_join(keepalive->thread);
    g_mutex_clear(&keepalive->lock);
    g_cond_clear(&keepalive->changed);
    g_free(keepalive);
}
