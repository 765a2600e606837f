/* Shows a certificate that waits for approval, with what is needed to compare it by telephone. */
#pragma once

#include "cli/describe/report.h"
#include "pki/store/pending.h"

#include <stdio.h>

void cli_print_pending(FILE *out, const PkiPending *pending);
/* Appends an object to the list. */
void cli_describe_pending(CliReport *list, const PkiPending *pending);
