#include "base/progress.h"

static ProgressListener *current;

void progress_listen(ProgressListener *listener)
{
    current = listener;
}

void progress_note(const char *activity, uint64_t done, uint64_t total)
{
    if (current)
        current(activity, done, total);
}
