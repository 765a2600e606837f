/* The work budget (base/budget.h) of a command that works on files and has no policy. */
#pragma once

#include "base/error.h"

/* Opens the budget. `settings` are the values of --limit, or NULL. */
MUST_USE bool cli_limits_open(char *const *settings, GError **error);
