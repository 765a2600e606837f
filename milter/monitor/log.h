/* The daemon's log: on standard error or in syslog, as text or JSON. Lines of different threads never mix. */
#pragma once

#include "config/config.h"
#include "milter/monitor/observer.h"

/* Each event has a name in JSON, and a priority. */
typedef enum {
    MILTER_EVENT_LISTENING,
    MILTER_EVENT_RECIPIENT,
    MILTER_EVENT_RELOADED,
    MILTER_EVENT_RELOAD_FAILED,
    MILTER_EVENT_FILES_CHANGED,
    MILTER_EVENT_STOPPING,
    MILTER_EVENT_WARNING,
    MILTER_EVENT_LIBRARY,
    MILTER_EVENT_FATAL,
} MilterEvent;

/* Starts the log. Warnings (base/warning.h) go into it from then on. */
void milter_log_start(void);
/* Sets the target and the format. It may be called at any time. */
void milter_log_choose(ConfigLog target, ConfigLogFormat format);

void milter_log_event(MilterEvent event, const char *format, ...) G_GNUC_PRINTF(2, 3);
/* A message from a library, with a priority of syslog(3). */
void milter_log_library(int priority, const char *library, const char *text);
/* A listener for the observer. Writes one line for each recipient that no earlier pass has reported. */
void milter_log_message(const MilterFinishedMessage *finished);
/* The error with which the process ends. Returns false if the caller is to print it. */
bool milter_log_failure(const GError *error);
