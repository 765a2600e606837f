/* Writes a file so that it is either complete and on the disk, or not there at all. */
#pragma once

#include "base/blob.h"

/* Sets the owner and the mode of the open file. It sets errno if it fails. */
typedef bool BackupFileSetup(int fd, const void *data);

/* Replaces whatever has this name, and does not follow a link. Until `setup` has run, and if it is NULL, only
 * the owner can read the file. */
MUST_USE bool backup_whole_write(const char *path, const Blob *content, BackupFileSetup *setup,
                                 const void *data, GError **error);
