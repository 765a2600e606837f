/* Turns signals into requests for the main thread. SIGUSR1 asks for a reload. SIGTERM and SIGINT ask the
 * milter to stop. */
#pragma once

typedef enum {
    MILTER_REQUEST_RELOAD,
    MILTER_REQUEST_STOP,
    MILTER_REQUEST_REFRESH, /* look for changed files */
} MilterRequest;

/* Installs the handlers. Call it before any thread starts. */
void milter_signals_start(void);
/* Waits for the next request. A stop comes before a reload. A second without a request counts as a request
 * for a refresh. */
MilterRequest milter_signals_wait(void);
/* Any thread may call these. */
void milter_signals_request_stop(void);
void milter_signals_request_refresh(void);
