/* Serves /metrics and /health at the address in the policy's `metrics` key. It also runs the check of our own
 * certificates (identity_watch.h), with or without that key. Only the main thread calls them. */
#pragma once

#include "milter/gateway/gateway.h"

/* How the monitor reads the state of the daemon. It calls these from its own thread. */
typedef struct {
    MilterGateway *(*current_gateway)(void); /* a new reference, or NULL once the daemon has stopped */
    unsigned (*messages_in_flight)(void);
} MilterMonitored;

/* Opens the port, which may need root. Call it after any fork. */
MUST_USE bool milter_monitor_open(const Config *config, GError **error);
/* Starts the monitor's thread. Call it once there is a current gateway. */
MUST_USE bool milter_monitor_start(MilterMonitored daemon, GError **error);
/* Call it at the start and after each reload. `config` is the new policy, or NULL if the reload failed. */
void milter_monitor_loaded(const Config *config);
/* The number of changed files whose new content cannot be used. */
void milter_monitor_set_unusable_files(unsigned count);
/* From now on the health check fails, and a new milter process can take the port. */
void milter_monitor_stopping(void);
