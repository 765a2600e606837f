/* Printing what is wrong with a gateway or its Postfix. */
#pragma once

#include "milter/postfix/audit.h"

#include <stdio.h>

/* To standard error, without its commands. */
void cli_print_finding(const PostfixFinding *finding);
/* Indented, for pasting. */
void cli_print_line(FILE *out, const char *format, ...) G_GNUC_PRINTF(2, 3);
void cli_print_lines(FILE *out, const GPtrArray *lines);
/* Warns, and returns true, if the running milter has an older policy or older keys than the files. */
bool cli_warn_of_age(const Config *config);
