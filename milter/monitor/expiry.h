/* Metrics about expiry: of our own certificates, which revocation also ends, and of revocation data.
 * Computing them causes no network request. */
#pragma once

#include "milter/gateway/gateway.h"

void milter_expiry_expose(GString *page, const MilterGateway *gateway);
