/* Finds settings with which reprocess_address does not work, or cannot see where its answers go. */
#pragma once

#include "config/config.h"

void admin_check_reprocess(const Config *config, GPtrArray *findings);
