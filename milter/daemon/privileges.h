/* Gives up root, and changes to the account that the policy names. */
#pragma once

#include "config/account.h"

/* Call it as root. Creates the state folder, and makes the account the owner of the folder and of the spool
 * and store files in it that root owns. It changes nothing if the folder is not the account's yet and
 * contains other files too. */
MUST_USE bool milter_privileges_chown_state(const ConfigAccount *account, const char *state, GError **error);
/* Changes to the account permanently. A process that is not root succeeds only if it has the account's ids
 * already. Call it before any thread starts. */
MUST_USE bool milter_privileges_drop(const ConfigAccount *account, GError **error);
