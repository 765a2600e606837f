/* Starts threads in a way that never fails. If the system refuses a new thread, or it would exceed the memory
 * limit (memory_limit.h), the thread waits in a queue and is started later. */
#pragma once

#include "base/error.h"

/* Starts the thread that retries. Call it before smfi_main(). */
MUST_USE bool milter_thread_queue_start(GError **error);
/* The new thread must detach itself, as libmilter's do. */
void milter_thread_queue_add(GThreadFunc routine, void *data);
