#include "cli/io/warning.h"

#include "base/text.h"
#include "cli/io/progress.h"

#include <stdio.h>

void cli_warn(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    g_autofree char *text = g_strdup_vprintf(format, arguments);
    va_end(arguments);

    g_autofree char *printable = text_printable(text);
    cli_progress_hide();
    fprintf(stderr, "sealgate: warning: %s\n", printable);
}
