/* Keeps the milter within a limit on its memory, such as `ulimit -d`: GLib ends the process when malloc()
 * fails. Of what the program, its keys and a few threads leave, a quarter goes to content (base/spool.h), a
 * quarter to the messages as they arrive, an eighth to the stacks of libmilter's threads, and the rest to the
 * work. Without a limit, nothing is held back. */
#pragma once

#include "base/error.h"

/* Before any thread starts. */
void milter_memory_prepare(void);
/* Once the keys and libraries are loaded, and before the calls below. */
void milter_memory_divide(void);

/* In bytes. */
uint64_t milter_memory_for_content(void);
/* How many threads libmilter may have. */
unsigned milter_memory_max_threads(void);

/* Adds to what one message holds; false if that does not fit beside the other messages. */
MUST_USE bool milter_memory_reserve(uint64_t *held, uint64_t size);
void milter_memory_release(uint64_t *held);
