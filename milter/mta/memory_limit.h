/* Keeps the milter within a memory limit such as `ulimit -d`. This is needed because GLib ends the process
 * when malloc() fails.
 *
 * The program, its keys and a few threads come first. Of the remaining memory, a quarter is for content
 * (base/spool.h), a quarter for messages that are arriving, an eighth for the stacks of libmilter's threads,
 * and the rest for processing. If the process has no limit, this module limits nothing. */
#pragma once

#include "base/error.h"

/* Fits the stack size and the number of malloc arenas to the limit. Call it before any thread starts. */
void milter_memory_prepare(void);
/* Measures the remaining memory. Call it after the keys and libraries are loaded, and before the functions
 * below. */
void milter_memory_divide(void);

/* The share for content, in bytes. */
uint64_t milter_memory_for_content(void);
/* How many threads libmilter may have. */
unsigned milter_memory_max_threads(void);

/* Adds `size` to *held, which counts the memory of one message. Returns false if all messages together then
 * exceed their share. The size is added even then, until milter_memory_release(). */
MUST_USE bool milter_memory_reserve(uint64_t *held, uint64_t size);
void milter_memory_release(uint64_t *held);
