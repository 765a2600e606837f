/* Opens and lists the files that a policy names. After the milter has dropped root privileges, a privileged
 * helper process can open them for it. */
#pragma once

#include "base/blob.h"

#include <sys/stat.h>

/* Returns a descriptor for reading, or -1 with errno. */
typedef int FileOpenFunc(const char *path);

/* Sets the function that is tried when opening a file fails with EACCES. Call it before any thread starts. */
void file_set_open_fallback(FileOpenFunc *open_func);
/* Sets a function that is called before this thread opens, lists or looks for a path. NULL removes it. */
void file_set_open_listener(void (*listener)(const char *path));

/* These functions follow symbolic links, and set errno if they fail. */
int file_open(const char *path);
MUST_USE bool file_stat(const char *path, struct stat *status);
/* The paths in a folder, without hidden ones, in the order of versionsort(). */
GStrv file_list(const char *folder);
/* Whether both results of stat() show the same file, with no change in between. */
bool file_is_unchanged(const struct stat *old, const struct stat *now);

/* An existing file is replaced only when the new content is complete, and keeps those of its permissions that
 * `mode` has too. A new file gets `mode`, less the umask. A device or pipe is written directly. */
MUST_USE bool file_write(const char *path, const Blob *content, unsigned mode, GError **error);
/* `name` is for the error message. */
MUST_USE bool file_write_fd(int fd, const char *name, const Blob *content, GError **error);

/* Sets the owner and the mode of an open file. It sets errno if it fails. */
typedef bool FileSetup(int fd, const void *data);
/* Lets all users read the file. */
FileSetup file_make_public;
/* Writes a file so that it is either complete and on the disk, or not there at all. It replaces whatever has
 * this name, and does not follow a link. Until `setup` has run, and if it is NULL, only the owner can read
 * the file. */
MUST_USE bool file_replace(const char *path, const Blob *content, FileSetup *setup, const void *data,
                           GError **error);

/* Whether `path` is another user's symbolic link to something that this user does not own. With such a link,
 * the milter's user could make root write to any place. */
bool file_is_foreign_link(const char *path);
