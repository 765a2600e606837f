#include "base/file.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static FileOpenFunc *fallback;
static _Thread_local void (*open_listener)(const char *path);

void file_set_open_fallback(FileOpenFunc *open_func)
{
    fallback = open_func;
}

void file_set_open_listener(void (*listener)(const char *path))
{
    open_listener = listener;
}

int file_open(const char *path)
{
    if (open_listener)
        open_listener(path);

    int fd = open(path, O_RDONLY | O_CLOEXEC);
    return fd < 0 && errno == EACCES && fallback ? fallback(path) : fd;
}

bool file_stat(const char *path, struct stat *status)
{
    if (open_listener)
        open_listener(path);
    if (stat(path, status) == 0)
        return true;

    int fd = errno == EACCES && fallback ? fallback(path) : -1;
    if (fd < 0)
        return false;
    bool known = fstat(fd, status) == 0;
    close(fd);
    return known;
}

bool file_is_unchanged(const struct stat *old, const struct stat *now)
{
    return old->st_dev == now->st_dev && old->st_ino == now->st_ino && old->st_size == now->st_size
        && old->st_ctim.tv_sec == now->st_ctim.tv_sec && old->st_ctim.tv_nsec == now->st_ctim.tv_nsec;
}

static int by_version(const void *first, const void *second)
{
    return strverscmp(*(char *const *)first, *(char *const *)second);
}

GStrv file_list(const char *folder)
{
    int fd = file_open(folder);
    DIR *items = fd < 0 ? NULL : fdopendir(fd);

    if (!items) {
        if (fd >= 0)
            close(fd);
        return NULL;
    }

    g_autoptr(GPtrArray) paths = g_ptr_array_new_null_terminated(8, g_free, true);
    for (const struct dirent *item; errno = 0, (item = readdir(items));)
        if (item->d_name[0] != '.')
            g_ptr_array_add(paths, g_build_filename(folder, item->d_name, NULL));
    int failure = errno;
    closedir(items);
    g_ptr_array_sort(paths, by_version);
    errno = failure;
    return failure ? NULL : (GStrv)g_ptr_array_free(g_steal_pointer(&paths), false);
}

bool file_write_fd(int fd, const char *name, const Blob *content, GError **error)
{
    g_autoptr(Sink) out = sink_new_fd(fd, name);

    blob_write(content, out);
    return sink_finish(out, error);
}

static bool write_and_close(int fd, const char *name, const Blob *content, GError **error)
{
    if (fd < 0)
        return fail_errno(error, "cannot write %s", name);

    bool written = file_write_fd(fd, name, content, error);
    if (close(fd) != 0 && written)
        return fail_errno(error, "cannot write %s", name);
    return written;
}

bool file_write(const char *path, const Blob *content, unsigned mode, GError **error)
{
    struct stat old;
    bool exists = stat(path, &old) == 0;

    if (exists && !S_ISREG(old.st_mode))
        return write_and_close(open(path, O_WRONLY | O_CLOEXEC), path, content, error);

    g_autofree char *resolved = realpath(path, NULL);
    const char *target = resolved ? resolved : path;
    g_autofree char *folder = g_path_get_dirname(target);
    /* It is hidden, so that a running milter does not read it. */
    g_autofree char *temporary = g_build_filename(folder, ".sealgate.XXXXXX", NULL);
    int fd = g_mkstemp_full(temporary, O_WRONLY | O_CLOEXEC, exists ? old.st_mode & mode : mode);

    if (write_and_close(fd, path, content, error)
        && (rename(temporary, target) == 0 || fail_errno(error, "cannot write %s", path)))
        return true;
    if (fd >= 0)
        unlink(temporary);
    return false;
}

bool file_make_public(int fd, G_GNUC_UNUSED const void *data)
{
    return fchmod(fd, 0644) == 0;
}

/* A link cannot replace a file, so that takes two steps. */
static bool give_name(int fd, const char *path, const char *hidden)
{
    g_autofree char *unnamed = g_strdup_printf("/proc/self/fd/%d", fd);

    return linkat(AT_FDCWD, unnamed, AT_FDCWD, path, AT_SYMLINK_FOLLOW) == 0
        || (errno == EEXIST && linkat(AT_FDCWD, unnamed, AT_FDCWD, hidden, AT_SYMLINK_FOLLOW) == 0
            && rename(hidden, path) == 0);
}

/* The file has no name while it is written, so a crash leaves no copy of a key behind. Some file systems
 * cannot do that. There it has a hidden name from the start. */
bool file_replace(const char *path, const Blob *content, FileSetup *setup, const void *data, GError **error)
{
    g_autofree char *folder = g_path_get_dirname(path);
    g_autofree char *unique = g_uuid_string_random();
    g_autofree char *hidden = g_strconcat(folder, "/.sealgate-", unique, NULL);
    int fd = access("/proc/self/fd", F_OK) == 0 ? open(folder, O_TMPFILE | O_WRONLY | O_CLOEXEC, 0600) : -1;
    bool is_unnamed = fd >= 0;

    if (!is_unnamed && (fd = open(hidden, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600)) < 0)
        return fail_errno(error, "cannot write %s", path);

    bool written = file_write_fd(fd, path, content, error)
        && (((!setup || setup(fd, data)) && fsync(fd) == 0
             && (is_unnamed ? give_name(fd, path, hidden) : rename(hidden, path) == 0))
            || fail_errno(error, "cannot write %s", path));
    close(fd);
    if (!written)
        unlink(hidden);
    return written;
}

bool file_is_foreign_link(const char *path)
{
    struct stat link, target;

    return lstat(path, &link) == 0 && S_ISLNK(link.st_mode) && link.st_uid != 0 && link.st_uid != geteuid()
        && stat(path, &target) == 0 && target.st_uid != link.st_uid;
}
