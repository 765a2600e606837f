#include "milter/mta/memory_limit.h"

#include <malloc.h>
#include <pthread.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/resource.h>

#define NO_LIMIT UINT64_MAX

enum {
    CONTENT_SHARE = 4,
    MESSAGES_SHARE = 4,
    STACKS_SHARE = 8,
    MIN_AVAILABLE = 4 << 20, /* assumed even if less is left: trying is better than deferring all mail */
    MIN_STACK = 1 << 20,
    USUAL_STACK = 8 << 20,
    ENOUGH_THREADS = 64, /* stacks are made smaller if fewer threads than this would fit */
    MIN_THREADS = 6,     /* libmilter uses two threads itself, and keeps two workers idle */
    OTHER_THREADS = 8,   /* our own, and a keepalive for each worker */
    ARENA_SHARE = 512 << 20,
};

static size_t stack_size = USUAL_STACK;
static uint64_t available = NO_LIMIT;
static _Atomic uint64_t reserved;

static uint64_t limit_of(int resource)
{
    struct rlimit limit;

    return getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY ? limit.rlim_cur : NO_LIMIT;
}

/* Stacks and arenas count against the limit in full, however little of them is used. */
void milter_memory_prepare(void)
{
    uint64_t data = limit_of(RLIMIT_DATA), all = limit_of(RLIMIT_AS), limit = MIN(data, all);
    pthread_attr_t attributes;

    if (limit == NO_LIMIT || pthread_attr_init(&attributes) != 0)
        return;
    stack_size = CLAMP(limit / STACKS_SHARE / ENOUGH_THREADS, MIN_STACK, USUAL_STACK);
    pthread_attr_setstacksize(&attributes, stack_size);
    pthread_setattr_default_np(&attributes);
    pthread_attr_destroy(&attributes);
    mallopt(M_ARENA_MAX, (int)MIN(limit / ARENA_SHARE + 1, ENOUGH_THREADS));
}

/* The memory that is left under one resource limit. `label` starts the line of proc_pid_status(5) that gives
 * the current use, in KiB. */
static uint64_t available_under(int resource, const char *label)
{
    uint64_t limit = limit_of(resource), used = (MIN_THREADS + OTHER_THREADS) * stack_size;
    g_autofree char *status = NULL;

    if (limit == NO_LIMIT)
        return NO_LIMIT;

    const char *line =
        g_file_get_contents("/proc/self/status", &status, NULL, NULL) ? strstr(status, label) : NULL;
    if (line)
        used += g_ascii_strtoull(line + strlen(label), NULL, 10) << 10;
    return limit > used + MIN_AVAILABLE ? limit - used : MIN_AVAILABLE;
}

void milter_memory_divide(void)
{
    uint64_t data = available_under(RLIMIT_DATA, "\nVmData:"), all = available_under(RLIMIT_AS, "\nVmSize:");

    available = MIN(data, all);
}

uint64_t milter_memory_for_content(void)
{
    return available / CONTENT_SHARE;
}

unsigned milter_memory_max_threads(void)
{
    return CLAMP(available / STACKS_SHARE / stack_size, MIN_THREADS, G_MAXUINT);
}

bool milter_memory_reserve(uint64_t *held, uint64_t size)
{
    *held += size;
    return atomic_fetch_add(&reserved, size) + size <= available / MESSAGES_SHARE;
}

void milter_memory_release(uint64_t *held)
{
    reserved -= *held;
    *held = 0;
}
