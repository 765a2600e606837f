/* Notices changes to files and folders. A change is known as soon as the system call that made it has
 * returned, so a caller that asks before each message never works with older files.
 *
 * Folders are watched with inotify. Single files, and folders for which inotify does not work, are compared
 * with stat() at each question. So are the paths to the folders, in case a link on the way is replaced. One
 * thread adds paths and takes the changes. Any thread may ask. */
#pragma once

#include "base/file.h"

typedef struct FileWatch FileWatch;

FileWatch *file_watch_new(void);
/* `watch` may be NULL. */
void file_watch_free(FileWatch *watch);

/* Call these before you read the path, and again after each change to it. They never fail. */

/* Watches the entries of a folder, and the targets of its symbolic links, but not its subfolders. A file
 * counts as changed when its writer closes it. Hidden entries are ignored. */
void file_watch_folder(FileWatch *watch, const char *path);
/* Watches one path, which need not exist. If it has just been written, this waits a moment for the writer to
 * finish. */
void file_watch_file(FileWatch *watch, const char *path);

/* Until file_watch_end_recording(), watches each path that this thread uses through base/file.h. If `watch`
 * is NULL, these do nothing. */
void file_watch_begin_recording(FileWatch *watch);
void file_watch_end_recording(void);

bool file_watch_has_changes(FileWatch *watch);
/* Returns the set of paths that have changed since the last call. A folder in it means that anything in or
 * below that folder may have changed. */
GHashTable *file_watch_take_changes(FileWatch *watch);

/* Adds a path to an inotify descriptor. Returns the watch descriptor, or -1 with errno. */
typedef int FileWatchAddFunc(int inotify, const char *path);
FileWatchAddFunc file_watch_add_to_inotify;
/* Sets the function that is tried when that fails with EACCES. Call it before any thread starts. */
void file_watch_set_fallback(FileWatchAddFunc *add_func);
