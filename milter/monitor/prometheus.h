/* Prometheus's text format, version 0.0.4. */
#pragma once

#include "base/error.h"

/* The lines that must come before a metric's samples. */
void milter_expose_metric(GString *page, const char *name, const char *type, const char *help);
/* `labels` is from milter_expose_labels(), or NULL. */
void milter_expose_sample(GString *page, const char *name, const char *labels, double value);
/* Both of these, for a gauge with one sample. */
void milter_expose_gauge(GString *page, const char *name, const char *help, const char *labels, double value);
/* Names and values in turn. A value may hold any bytes. */
char *milter_expose_labels(const char *name, ...) G_GNUC_NULL_TERMINATED;
/* An empty tree that owns its keys, which are labels, and its values. */
GTree *milter_series_new(void);
