/* Lets a gateway go on after its store has vanished for good. */
#pragma once

#include "base/error.h"

/* Accepts the store that is there now, or a new and empty one, in place of the one that has vanished. If no
 * store has vanished, it changes nothing, and *was_lost is false. *store is the store's name. */
MUST_USE bool admin_store_accept_loss(const char *policy_path, char **store, bool *was_lost, GError **error);
