/* Runs jobs on short-lived threads, so that several fetches can wait for their servers at the same time.
 * Private to pki/revocation/. */
#pragma once

#include "pki/cert/cert.h"

/* Returns false to cancel the jobs that have not started yet. */
typedef bool PkiFetchJob(void *item, void *data);

/* Runs `job` on each item, on at most `limit` threads. The calling thread is one of them, so this works even
 * if no thread can be started. It returns when all jobs have ended, with true if all of them returned
 * true. */
bool pki_fetch_threads_run(const GPtrArray *items, unsigned limit, PkiFetchJob *job, void *data);
