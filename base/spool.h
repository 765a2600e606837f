/* A spool is a sink that stores what is written to it, and returns it as a Blob. Small content stays in
 * memory. Large content goes to an encrypted file without a name, so that a crash leaves nothing behind. */
#pragma once

#include "base/blob.h"

/* Sets the folder for spool files. Call it before any thread starts. The default is $TMPDIR, or else /tmp. */
void spool_set_directory(const char *directory);
const char *spool_directory(void);
/* Each spool may keep this many bytes in memory, even if the shared memory is used up. */
#define SPOOL_ALWAYS_IN_MEMORY (256 << 10)
/* One spool may use at most 1/SPOOL_SHARES of the shared memory. */
#define SPOOL_SHARES 4
/* Sets the size of the memory that all spools share. The default is 0. It is capped at a quarter of the
 * process's memory limit. */
void spool_set_memory(uint64_t size);
/* Checks that a spool file can be created. */
MUST_USE bool spool_check_directory(GError **error);

Sink *spool_new(void);
/* Like blob_write(), but if `sink` is a spool and the blob is large, the spool keeps a reference instead of a
 * copy. */
void spool_share(const Blob *blob, Sink *sink);
/* Returns the content. The spool accepts no more writes, and the caller must still free it. */
Blob *spool_finish(Sink *spool, GError **error);

/* Reads `fd` to its end into a new spool. `name` is used in error messages. */
Blob *spool_read_fd(int fd, const char *name, GError **error);
