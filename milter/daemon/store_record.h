/* Writes the store's record (pki/db/record.h) before the milter reads mail. The milter's user may write the
 * store, but not the folder of the policy, so only root can do both steps. */
#pragma once

#include "config/config.h"

/* Creates the store if it does not exist and has not vanished, and writes its record. *name is the store's
 * name. Call it before any thread starts. */
MUST_USE bool milter_store_record(const Config *config, char **name, GError **error);
/* The same for a milter that starts, if the record is missing and can be written. It creates the store only
 * if the milter is going to give up root. It reports no failure, because `check` does. */
void milter_store_record_at_start(const Config *config);
