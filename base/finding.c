#include "base/finding.h"

static void finding_free(void *data)
{
    Finding *finding = data;

    g_free(finding->problem);
    g_free(finding->remedy);
    g_free(finding->manual_step);
    g_ptr_array_unref(finding->commands);
    g_free(finding);
}

GPtrArray *finding_array_new(void)
{
    return g_ptr_array_new_with_free_func(finding_free);
}

Finding *finding_add(GPtrArray *findings, FindingSeverity severity, const char *remedy, const char *format,
                     ...)
{
    Finding *finding = g_new(Finding, 1);
    va_list arguments;

    va_start(arguments, format);
    *finding = (Finding){severity, g_strdup_vprintf(format, arguments), g_strdup(remedy),
                         .commands = g_ptr_array_new_with_free_func(g_free)};
    va_end(arguments);
    g_ptr_array_add(findings, finding);
    return finding;
}

char *finding_text(const Finding *finding)
{
    return g_strjoin("; ", finding->problem, finding->remedy, NULL);
}
