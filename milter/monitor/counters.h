/* What the process has done since it started. Every label is one of our own words, never text from mail, so
 * the number of series is bounded. For any thread. */
#pragma once

#include "milter/monitor/observer.h"

/* Starts counting mail, with a zero for each series of this mode: Prometheus cannot see the step with which a
 * series first appears. Counts that exist are kept. */
void milter_counters_prepare(bool observing);

/* A listener for the observer. */
void milter_count_message(const MilterFinishedMessage *finished);
/* `level` is "warning" or "error". */
void milter_count_log_line(const char *level);

void milter_counters_expose(GString *page);
