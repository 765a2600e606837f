/* What "init" prints once the policy is written. */
#pragma once

#include "milter/postfix/audit.h"

/* `postfix` is NULL for Sendmail. */
void cli_init_print_steps(const Config *config, PostfixSettings *postfix);
