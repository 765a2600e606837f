/* Writes metrics in Prometheus's text format, version 0.0.4. */
#pragma once

#include "base/error.h"

/* Writes the HELP and TYPE lines, which must come before a metric's samples. */
void milter_expose_metric(GString *page, const char *name, const char *type, const char *help);
/* `labels` is from milter_expose_labels(), or NULL. */
void milter_expose_sample(GString *page, const char *name, const char *labels, double value);
/* Writes a whole gauge that has one sample. */
void milter_expose_gauge(GString *page, const char *name, const char *help, const char *labels, double value);
/* Formats labels. The arguments are name, value, name, value and so on. A value may contain any bytes. */
char *milter_expose_labels(const char *name, ...) G_GNUC_NULL_TERMINATED;
/* An empty tree for the time series of one metric. Its keys are formatted labels. It owns its keys and its
 * values. */
GTree *milter_series_new(void);
