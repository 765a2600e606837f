/* Reading the files that a policy names, and writing whole files. A process that has given up root can have
 * another process open files for reading. */
#pragma once

#include "base/blob.h"

#include <sys/stat.h>

/* Returns a descriptor for reading, or -1 with errno. */
typedef int FileOpener(const char *path);

/* It is asked when permission is denied. Call before any thread starts, and read files in one thread only. */
void file_set_opener(FileOpener *opener);

/* Each follows links, and sets errno if it fails. */
int file_open(const char *path);
MUST_USE bool file_stat(const char *path, struct stat *status);
/* The paths in a folder, without hidden ones, in the order of versionsort(). */
GStrv file_list(const char *folder);

/* An existing file is replaced only when the new content is complete, and keeps those of its permissions that
 * `mode` has too. A new file gets `mode`, less the umask. A device or pipe is written directly. */
MUST_USE bool file_write(const char *path, const Blob *content, unsigned mode, GError **error);
/* `name` is for the error message. */
MUST_USE bool file_write_fd(int fd, const char *name, const Blob *content, GError **error);
