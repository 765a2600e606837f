/* One limit, set outside a policy file by the same key and value. */
#pragma once

#include "base/error.h"
#include "base/limits.h"

/* `setting` is KEY=VALUE. Any fault is ERROR_USAGE. */
MUST_USE bool config_limit_set(Limits *limits, const char *setting, GError **error);
