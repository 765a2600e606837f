/* A sink that keeps what it is given and hands it back as a Blob: in memory while small, then in an encrypted
 * file that never has a name, so that a crash leaves nothing behind. */
#pragma once

#include "base/blob.h"

/* Call before any thread starts. The default is $TMPDIR, or else /tmp. */
void spool_set_directory(const char *directory);
const char *spool_directory(void);
/* What each spool may hold, whatever the others have left. */
#define SPOOL_ALWAYS_IN_MEMORY (256 << 10)
/* The memory that all spools may hold together, beside that; none by default, and at
 * most a quarter of the process's memory limit. One spool gets one of so many shares at most. */
#define SPOOL_SHARES 4
void spool_set_memory(uint64_t size);
/* Whether a spool file can be made. */
MUST_USE bool spool_check_directory(GError **error);

Sink *spool_new(void);
/* Like blob_write(), but a spool keeps a reference to a large blob in place of a copy. */
void spool_share(const Blob *blob, Sink *sink);
/* Finishes the spool. It takes no more writes, and must still be freed. */
Blob *spool_finish(Sink *spool, GError **error);

/* A private copy of all that can be read from `fd`; `name` is for messages. */
Blob *spool_read_fd(int fd, const char *name, GError **error);
