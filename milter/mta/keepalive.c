#include "milter/mta/keepalive.h"

#include "milter/mta/listener.h"

#define FIRST_PAUSE (25 * G_TIME_SPAN_MILLISECOND)
/* Short, as Sendmail counts its timeout in whole seconds of the clock. */
#define LONGEST_PAUSE (400 * G_TIME_SPAN_MILLISECOND)

struct MilterKeepalive {
    SMFICTX *context;
    GThread *thread;
    GMutex lock;
    GCond changed;
    bool stopped, lost;
};

static void report_progress(MilterKeepalive *self)
{
    self->lost = self->lost || smfi_progress(self->context) != MI_SUCCESS;
}

static void *run(void *data)
{
    MilterKeepalive *self = data;

    g_mutex_lock(&self->lock);
    for (int64_t pause = FIRST_PAUSE; !self->stopped; pause = MIN(2 * pause, LONGEST_PAUSE)) {
        if (g_cond_wait_until(&self->changed, &self->lock, g_get_monotonic_time() + pause))
            continue;
        if (pause == LONGEST_PAUSE)
            report_progress(self);
        else
            milter_listener_nudge();
    }
    g_mutex_unlock(&self->lock);
    return NULL;
}

MilterKeepalive *milter_keepalive_start(SMFICTX *context, GError **error)
{
    g_autoptr(MilterKeepalive) self = g_new0(MilterKeepalive, 1);

    self->context = context;
    g_mutex_init(&self->lock);
    g_cond_init(&self->changed);
    self->thread = g_thread_try_new("keepalive", run, self, error);
    return self->thread ? g_steal_pointer(&self) : NULL;
}

bool milter_keepalive_ping(void *keepalive)
{
    MilterKeepalive *self = keepalive;

    g_mutex_lock(&self->lock);
    report_progress(self);
    bool alive = !self->lost;
    g_mutex_unlock(&self->lock);
    return alive;
}

void milter_keepalive_stop(MilterKeepalive *keepalive)
{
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
