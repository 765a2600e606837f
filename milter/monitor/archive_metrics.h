/* Metrics about the expiry of the rules' also_encrypt_to certificates. A rule defers its mail when its
 * archive has no valid certificate in the profile. */
#pragma once

#include "milter/gateway/gateway.h"

void milter_archive_metrics_expose(GString *page, const MilterGateway *gateway);
