/* Whether the MTA will take a message's copies. Postfix holds its size limit against the whole queue file,
 * and tells a milter nothing when the new body does not fit: by then the other copies would be out. */
#pragma once

#include "milter/gateway/result.h"

/* For MilterCapacity: under the MTA's `limit`, any copy of this size fits. 0 if `limit` is. */
uint64_t milter_size_available(const MilterMessage *message, uint64_t limit);
/* Refuses the result with 552 if a copy does not fit. A copy whose body has not grown is left to the MTA,
 * which has taken that much once. A `limit` of 0 is unknown. */
void milter_size_check(const MilterMessage *message, uint64_t limit, MilterResult *result);
