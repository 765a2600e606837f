#include "cli/options/limits.h"

#include "base/budget.h"
#include "config/limit.h"

static Budget budget;

bool cli_limits_open(char *const *settings, GError **error)
{
    Limits limits = limits_default;

    /* Files stream, and their size is the user's own choice. */
    limits.message_size = UINT64_MAX;
    for (; settings && *settings; settings++) {
        if (!config_limit_set(&limits, *settings, error)) {
            g_prefix_error(error, "--limit: ");
            return false;
        }
    }
    budget_open(&budget, &limits, 0);
    return true;
}
