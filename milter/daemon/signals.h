/* Turns signals into requests for the main thread. SIGUSR1 asks for a reload. SIGTERM and SIGINT ask the
 * milter to stop. */
#pragma once

typedef enum {
    MILTER_REQUEST_RELOAD,
    MILTER_REQUEST_STOP,
} MilterRequest;

/* Installs the handlers. Call it before any thread starts. */
void milter_signals_start(void);
/* Waits for the next request. A stop comes before a reload. */
MilterRequest milter_signals_wait(void);
/* Asks for a stop, from any thread. */
void milter_signals_request_stop(void);
