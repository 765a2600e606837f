/* The metrics of what runs out: our own certificates, and revocation data. Nothing is fetched for them. */
#pragma once

#include "milter/gateway/gateway.h"

void milter_expiry_expose(GString *page, const MilterGateway *gateway);
