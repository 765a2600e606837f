/* Checks in advance whether each copy of a message fits the MTA's size limit. Postfix applies its limit to
 * the whole queue file, and does not tell a milter when the new body is too large. By that time, the other
 * copies would already have been sent. */
#pragma once

#include "milter/gateway/result.h"

/* The size up to which every copy is sure to fit the MTA's `limit`, for MilterCapacity. Returns 0 if `limit`
 * is 0 (unknown). */
uint64_t milter_size_available(const MilterMessage *message, uint64_t limit);
/* Turns the result into a 552 refusal if a copy is too large. A copy whose body has not grown is not refused,
 * because the MTA has already accepted that much. A `limit` of 0 means unknown. */
void milter_size_check(const MilterMessage *message, uint64_t limit, MilterResult *result);
