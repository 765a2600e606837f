#include "milter/mta/libmilter_workarounds.h"

#include "base/socket.h"
#include "milter/monitor/log.h"
#include "milter/mta/thread_queue.h"

#include <dlfcn.h>
#include <libmilter/mfapi.h>
#include <link.h>
#include <pthread.h>
#include <signal.h>
#include <syslog.h>
#include <unistd.h>

/* The addresses of libmilter's code. The range is empty until the workarounds are turned on. */
static struct {
    uintptr_t start, size;
} libmilter;

static bool is_in_libmilter(uintptr_t address)
{
    return address - libmilter.start < libmilter.size;
}

#define CALLER_IS_LIBMILTER() is_in_libmilter((uintptr_t)__builtin_return_address(0))

/* A callback for dl_iterate_phdr(). It records the segment that contains smfi_main(). */
static int find_libmilter(struct dl_phdr_info *object, G_GNUC_UNUSED size_t size, G_GNUC_UNUSED void *data)
{
    for (unsigned i = 0; i < object->dlpi_phnum; i++) {
        uintptr_t start = object->dlpi_addr + object->dlpi_phdr[i].p_vaddr;
        uintptr_t length = object->dlpi_phdr[i].p_memsz;

        if (object->dlpi_phdr[i].p_type == PT_LOAD && (uintptr_t)smfi_main - start < length) {
            libmilter.start = start;
            libmilter.size = length;
            return 1;
        }
    }
    return 0;
}

void milter_libmilter_workarounds_start(void)
{
    dl_iterate_phdr(find_libmilter, NULL);
}

/* Prefers a sanitizer's version of the function, because the sanitizer must see the call. RTLD_NEXT would
 * skip a sanitizer that is linked into the program. */
static void *find_original(void *_Atomic *cache, const char *name, const char *sanitizer_name)
{
    if (!*cache) {
        void *found = dlsym(RTLD_DEFAULT, sanitizer_name);

        *cache = found ? found : dlsym(RTLD_NEXT, name);
    }
    return *cache;
}

/* The function that `name` would be without this file. */
#define ORIGINAL(name, cache)                                                                                \
    (__extension__(__typeof__(&(name))) find_original(cache, #name, "__interceptor_" #name))

/* When the process is out of descriptors, libmilter calls accept() again at once. That busy loop would use a
 * whole processor. */
int accept(int fd, __SOCKADDR_ARG address, socklen_t *restrict size) // NOLINT(readability-inconsistent-*)
{
    static void *_Atomic cache;

    if (!CALLER_IS_LIBMILTER())
        return ORIGINAL(accept, &cache)(fd, address, size);
    return socket_accept(fd, address.__sockaddr__, size);
}

/* libmilter waits for SIGHUP, SIGINT and SIGTERM in a thread of its own, and then stops without waiting for
 * the messages in progress. The daemon handles these signals itself, so that thread must never get one. */
int sigwait(const sigset_t *restrict set, int *restrict number) // NOLINT(readability-inconsistent-*)
{
    static void *_Atomic cache;

    if (!CALLER_IS_LIBMILTER())
        return ORIGINAL(sigwait, &cache)(set, number);
    for (;;)
        pause();
}

/* libmilter starts a thread when a connection has work and no thread is idle. If that fails, it forgets the
 * connection, and the MTA never gets an answer. It gives no attributes, and does not use the thread's id. */
int pthread_create(pthread_t *restrict thread, // NOLINT(readability-inconsistent-*)
                   const pthread_attr_t *restrict attributes, GThreadFunc routine, void *restrict data)
{
    static void *_Atomic cache;

    if (!CALLER_IS_LIBMILTER() || attributes)
        return ORIGINAL(pthread_create, &cache)(thread, attributes, routine, data);
    milter_thread_queue_add(routine, data);
    return 0;
}

/* libmilter repeats one message for as long as it cannot accept a connection. Once a minute is enough. */
static bool is_repeated(const char *text)
{
    static GMutex lock;
    static unsigned last;
    static int64_t quiet_until;
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&lock);

    if (g_str_hash(text) == last && g_get_monotonic_time() < quiet_until)
        return true;
    last = g_str_hash(text);
    quiet_until = g_get_monotonic_time() + G_TIME_SPAN_MINUTE;
    return false;
}

G_GNUC_PRINTF(2, 0) static void log_for_libmilter(int priority, const char *format, va_list arguments)
{
    g_autofree char *text = g_strchomp(g_strdup_vprintf(format, arguments));

    if (LOG_PRI(priority) != LOG_DEBUG && !is_repeated(text))
        milter_log_library(priority, "libmilter", text);
}

/* libmilter writes only to syslog, but its messages belong in the log that the policy chooses. A library that
 * was built with _FORTIFY_SOURCE calls __syslog_chk() in place of syslog(). */
void milter_syslog(int priority, const char *format, ...) __asm__("syslog") G_GNUC_PRINTF(2, 3);
void milter_syslog_checked(int priority, int flag, const char *format, ...) __asm__("__syslog_chk")
    G_GNUC_PRINTF(3, 4);

void milter_syslog(int priority, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    if (CALLER_IS_LIBMILTER())
        log_for_libmilter(priority, format, arguments);
    else
        vsyslog(priority, format, arguments);
    va_end(arguments);
}

void milter_syslog_checked(int priority, G_GNUC_UNUSED int flag, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    if (CALLER_IS_LIBMILTER())
        log_for_libmilter(priority, format, arguments);
    else
        vsyslog(priority, format, arguments);
    va_end(arguments);
}
