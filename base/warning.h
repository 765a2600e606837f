/* Warnings: problems that the administrator should know of, but that do not stop the work. The program
 * chooses where they go, so that the code which notices a problem need not know about the log. */
#pragma once

#include <glib.h>

/* `text` may come from mail or certificates. The handler must escape it. */
typedef void WarningHandler(const char *text);

/* Call it before any thread starts. Without a handler, warnings go to standard error. */
void warning_set_handler(WarningHandler *handler);
void warning_report(const char *format, ...) G_GNUC_PRINTF(1, 2);
/* The default handler. It prints "sealgate: warning: TEXT" as one line on standard error. */
WarningHandler warning_print;
