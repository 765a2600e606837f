#include "config/review.h"

#include "base/finding.h"

void config_warn(const ConfigReview *review, const char *remedy, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    g_autofree char *what = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    finding_warn(review->findings, remedy, "%s:%u: [%s %s] %s", review->config->path, review->section->line,
                 review->type, review->section->name, what);
}
