/* Lets the command line show how far a pass over large content has come. */
#pragma once

#include <stdint.h>

/* `total` is 0 if it is not known. */
typedef void ProgressListener(const char *activity, uint64_t done, uint64_t total);

/* For programs with one thread. By default nobody listens. */
void progress_listen(ProgressListener *listener);
void progress_note(const char *activity, uint64_t done, uint64_t total);
