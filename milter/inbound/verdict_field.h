/* Writes the Authentication-Results field that reports the results of the signatures (RFC 7281). */
#pragma once

#include "milter/inbound/inbound_verify.h"

/* The field's value. `signatures` holds MilterSignatureResults, with the deciding one first. */
char *milter_verdict_field(const char *hostname, const GPtrArray *signatures);
