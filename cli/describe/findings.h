/* Prints findings (base/finding.h), and lines that the reader is meant to paste. */
#pragma once

#include "base/finding.h"
#include "config/config.h"

#include <stdio.h>

/* To standard error, each with its manual step and its commands. */
void cli_print_findings(const GPtrArray *findings);
/* Indented, for pasting. */
void cli_print_line(FILE *out, const char *format, ...) G_GNUC_PRINTF(2, 3);
void cli_print_lines(FILE *out, const GPtrArray *lines);
/* Warns if the running milter has an older policy or older keys than the files. */
void cli_warn_if_reload_needed(const Config *config);
