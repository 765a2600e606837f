/* Gives up root, and changes to the account that the policy names. */
#pragma once

#include "config/account.h"

/* Call it as root. Makes the state folder, and gives the account what root owns in it. A folder that holds
 * other files too is left alone. */
MUST_USE bool milter_privileges_chown_state(const ConfigAccount *account, const char *state, GError **error);
/* Changes to the account permanently. A process that is not root succeeds only if it has the account's ids
 * already. Call it before any thread starts. */
MUST_USE bool milter_privileges_drop(const ConfigAccount *account, GError **error);
