/* Warnings on standard error. */
#pragma once

#include <glib.h>

/* Prints "sealgate: warning: TEXT", with control characters escaped. */
void cli_warn(const char *format, ...) G_GNUC_PRINTF(1, 2);
