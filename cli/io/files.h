/* Reads and writes the files that a command names. A path that is NULL or "-" means standard input or
 * standard output. */
#pragma once

#include "base/blob.h"

/* Larger content goes through spool files. */
#define CLI_CONTENT_IN_MEMORY ((int64_t)64 << 20)

/* A private copy of the file. */
Blob *cli_read(const char *path, GError **error);
/* An existing file is replaced only when the new content is complete. A new file gets `mode`, less the umask.
 */
MUST_USE bool cli_write(const char *path, const Blob *content, unsigned mode, GError **error);
/* Whether the path means standard input or output. */
bool cli_is_standard(const char *path);
