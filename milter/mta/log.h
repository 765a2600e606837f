/* The daemon's log, on standard error. Lines of different threads never mix. */
#pragma once

#include "milter/message.h"

void milter_log(const char *format, ...) G_GNUC_PRINTF(1, 2);
/* One line for each recipient. `started` is from g_get_monotonic_time(). */
void milter_log_result(const char *queue_id, const MilterResult *result, int64_t started);
