/* Reading the files that a policy names. A process that has given up root can have another open them. */
#pragma once

#include "base/error.h"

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
