#include "milter/mta/log.h"

#include "base/text.h"

#include <unistd.h>

void milter_log(const char *format, ...)
{
    static GMutex lock;
    va_list arguments;

    va_start(arguments, format);
    g_autofree char *text = g_strdup_vprintf(format, arguments);
    va_end(arguments);

    g_autofree char *printable = text_printable(text);
    g_autoptr(Sink) out = sink_new_fd(STDERR_FILENO, "the log");
    g_mutex_lock(&lock);
    sink_printf(out, "%s\n", printable);
    g_mutex_unlock(&lock);
}

void milter_log_result(const char *queue_id, const MilterResult *result, int64_t started)
{
    int64_t ms = (g_get_monotonic_time() - started) / G_TIME_SPAN_MILLISECOND;

    for (unsigned i = 0; i < result->outcomes->len; i++) {
        g_autofree char *text = milter_outcome_text(result->outcomes->pdata[i]);

        milter_log("%s: %s ms=%" G_GINT64_FORMAT, queue_id ? queue_id : "NOQUEUE", text, ms);
    }
}
