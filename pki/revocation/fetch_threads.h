/* Short-lived threads, so that several fetches wait at the same time. Private to pki/revocation/. */
#pragma once

#include "pki/cert/cert.h"

/* Returns false if the jobs that have not begun should be left undone. */
typedef bool PkiFetchJob(void *item, void *data);

/* Runs `job` on each item, on at most `limit` threads, of which the caller's is one. So it does not depend on
 * getting any. Returns once all have ended, and whether all returned true. */
bool pki_fetch_threads_run(const GPtrArray *items, unsigned limit, PkiFetchJob *job, void *data);
