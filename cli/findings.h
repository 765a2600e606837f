/* Printing what the audit of Postfix has found. */
#pragma once

#include "milter/postfix/audit.h"

#include <stdio.h>

/* To standard error, without its commands. */
void cli_print_finding(const PostfixFinding *finding);
/* Indented, for pasting. */
void cli_print_line(FILE *out, const char *format, ...) G_GNUC_PRINTF(2, 3);
void cli_print_lines(FILE *out, const GPtrArray *lines);
