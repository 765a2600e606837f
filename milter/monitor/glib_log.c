#include "milter/monitor/glib_log.h"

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

/* GLib reports a failed assertion through this handler. */
static void on_glib_print(const char *printed)
{
    g_autofree char *text = g_strstrip(g_strdup(printed));

    milter_log_library(LOG_ERR, "GLib", text);
}

void milter_glib_log_start(void)
{
    g_log_set_writer_func(on_glib_log, NULL, NULL);
    g_set_printerr_handler(on_glib_print);
}
