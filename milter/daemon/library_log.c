#include "milter/daemon/library_log.h"

#include "milter/monitor/log.h"

#include <syslog.h>

static int priority_of(GLogLevelFlags level)
{
    if (level & (G_LOG_LEVEL_ERROR | G_LOG_LEVEL_CRITICAL))
        return LOG_ERR;
    if (level & G_LOG_LEVEL_WARNING)
        return LOG_WARNING;
    return level & G_LOG_LEVEL_MESSAGE ? LOG_NOTICE : LOG_DEBUG;
}

static char *field(const GLogField *fields, gsize count, const char *key, const char *otherwise)
{
    for (gsize i = 0; i < count; i++)
        if (g_str_equal(fields[i].key, key))
            return fields[i].length < 0 ? g_strdup(fields[i].value)
                                        : g_strndup(fields[i].value, fields[i].length);
    return g_strdup(otherwise);
}

static GLogWriterOutput on_glib_log(GLogLevelFlags level, const GLogField *fields, gsize count,
                                    G_GNUC_UNUSED void *data)
{
    g_autofree char *domain = field(fields, count, "GLIB_DOMAIN", "GLib");
    g_autofree char *text = field(fields, count, "MESSAGE", "");

    if (!g_log_writer_default_would_drop(level, domain))
        milter_log_library(priority_of(level), domain, text);
    return G_LOG_WRITER_HANDLED;
}

/* A failed assertion comes this way. */
static void on_glib_print(const char *printed)
{
    g_autofree char *text = g_strstrip(g_strdup(printed));

    milter_log_library(LOG_ERR, "GLib", text);
}

void milter_library_log_start(void)
{
    g_log_set_writer_func(on_glib_log, NULL, NULL);
    g_set_printerr_handler(on_glib_print);
}

/* libmilter repeats itself for as long as it cannot accept a connection. */
static bool is_news(const char *text)
{
    static GMutex lock;
    static unsigned last;
    static int64_t quiet_until;
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&lock);

    if (g_str_hash(text) == last && g_get_monotonic_time() < quiet_until)
        return false;
    last = g_str_hash(text);
    quiet_until = g_get_monotonic_time() + G_TIME_SPAN_MINUTE;
    return true;
}

G_GNUC_PRINTF(2, 0) static void divert(int priority, const char *format, va_list arguments)
{
    if (!milter_log_is_started()) {
        vsyslog(priority, format, arguments);
        return;
    }
    g_autofree char *text = g_strchomp(g_strdup_vprintf(format, arguments));
    if (LOG_PRI(priority) != LOG_DEBUG && is_news(text))
        milter_log_library(priority, "libmilter", text);
}

/* libmilter knows no log but syslog, so these take the place of the C library's: the plain one, and that for
 * fortified programs. */
void milter_syslog(int priority, const char *format, ...) __asm__("syslog") G_GNUC_PRINTF(2, 3);
void milter_syslog_checked(int priority, int flag, const char *format, ...) __asm__("__syslog_chk")
    G_GNUC_PRINTF(3, 4);

void milter_syslog(int priority, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    divert(priority, format, arguments);
    va_end(arguments);
}

void milter_syslog_checked(int priority, G_GNUC_UNUSED int flag, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    divert(priority, format, arguments);
    va_end(arguments);
}
