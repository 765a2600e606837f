/* Reports the progress of long operations on large content, so that the command line can show it. */
#pragma once

#include <stdint.h>

/* `total` is 0 if it is not known. */
typedef void ProgressListener(const char *activity, uint64_t done, uint64_t total);

/* Only for programs with one thread. By default there is no listener. */
void progress_listen(ProgressListener *listener);
void progress_note(const char *activity, uint64_t done, uint64_t total);
