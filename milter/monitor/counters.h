/* Counts what the process has done since it started. Labels never hold text from mail, so the number of
 * series is limited. Any thread may call these functions. */
#pragma once

#include "milter/monitor/observer.h"

/* Starts counting mail, with a zero for each series of this mode. Without the zero, Prometheus would miss a
 * series' first increase. Existing counts are kept. */
void milter_counters_prepare(bool observing);

/* A listener for the observer. */
void milter_count_message(const MilterFinishedMessage *finished);
/* `level` is "warning" or "error". */
void milter_count_log_line(const char *level);

void milter_counters_expose(GString *page);
