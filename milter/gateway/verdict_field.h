/* Writes the Authentication-Results field that reports the results of the signatures (RFC 7281).
 *
 * A reason in this field is often the message of an error from smime/, cms/ or pki/. Mail filters may search
 * for it, so rewording such a message changes a released interface. */
#pragma once

#include "milter/gateway/inbound_verify.h"

/* The field's value. `signatures` holds MilterSignatureResults, with the deciding one first. */
char *milter_verdict_field(const char *hostname, const GPtrArray *signatures);
