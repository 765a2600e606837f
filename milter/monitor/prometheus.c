#include "milter/monitor/prometheus.h"

#include "base/text.h"

#include <string.h>

void milter_expose_metric(GString *page, const char *name, const char *type, const char *help)
{
    g_string_append_printf(page, "# HELP %s %s\n# TYPE %s %s\n", name, help, name, type);
}

void milter_expose_sample(GString *page, const char *name, const char *labels, double value)
{
    char number[G_ASCII_DTOSTR_BUF_SIZE];

    g_string_append(page, name);
    if (labels)
        g_string_append_printf(page, "{%s}", labels);
    g_string_append_printf(page, " %s\n", g_ascii_formatd(number, sizeof number, "%.15g", value));
}

void milter_expose_gauge(GString *page, const char *name, const char *help, const char *labels, double value)
{
    milter_expose_metric(page, name, "gauge", help);
    milter_expose_sample(page, name, labels, value);
}

char *milter_expose_labels(const char *name, ...)
{
    GString *labels = g_string_new(NULL);
    va_list arguments;

    va_start(arguments, name);
    for (; name; name = va_arg(arguments, const char *)) {
        g_autofree char *value = text_printable(va_arg(arguments, const char *));

        g_string_append(g_string_append(g_string_append(labels, labels->len ? "," : ""), name), "=\"");
        for (const char *at = value; *at; at++) {
            if (*at == '"' || *at == '\\')
                g_string_append_c(labels, '\\');
            g_string_append_c(labels, *at);
        }
        g_string_append_c(labels, '"');
    }
    va_end(arguments);
    return g_string_free(labels, FALSE);
}

static int by_labels(const void *first, const void *second, G_GNUC_UNUSED void *data)
{
    return strcmp(first, second);
}

GTree *milter_series_new(void)
{
    return g_tree_new_full(by_labels, NULL, g_free, g_free);
}
