/* libmilter starts a thread whenever a connection has work and no thread is idle. If that fails, it forgets
 * the connection, which then never gets an answer. Here such a thread waits for its turn, as does one for
 * which there is no memory to spare. */
#pragma once

#include "base/error.h"

/* Before smfi_main(). */
MUST_USE bool milter_workers_start(GError **error);
