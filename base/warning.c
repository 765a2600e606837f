#include "base/warning.h"

#include "base/text.h"

#include <stdio.h>

static WarningHandler *current = warning_print;

void warning_set_handler(WarningHandler *handler)
{
    current = handler;
}

void warning_report(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    g_autofree char *text = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    current(text);
}

void warning_print(const char *text)
{
    g_autofree char *printable = text_printable(text);

    fprintf(stderr, "sealgate: warning: %s\n", printable);
}
