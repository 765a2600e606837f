/* Sets one limit from the command line, with the same key and value as in the policy file. */
#pragma once

#include "base/error.h"
#include "base/limits.h"

/* `setting` is KEY=VALUE. Every error is ERROR_USAGE. */
MUST_USE bool config_limit_set(Limits *limits, const char *setting, GError **error);
