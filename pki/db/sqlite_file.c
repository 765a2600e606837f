#include "pki/db/sqlite_file.h"

#include "base/file.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

/* If we are root, sets the owner and the mode. SQLite gives its other files, such as the log, the same owner
 * and mode as the store's file. Closes `fd`, which is -1 if opening failed. */
static bool set_owner(int fd, mode_t mode, const PkiOwner *owner, const struct stat *parent_status)
{
    PkiOwner new_owner = owner ? *owner : (PkiOwner){parent_status->st_uid, parent_status->st_gid};
    bool done = fd >= 0
        && (geteuid() != 0 || (fchmod(fd, mode) == 0 && fchown(fd, new_owner.uid, new_owner.gid) == 0));

    if (fd >= 0)
        close(fd);
    return done;
}

static bool make_folder(const char *path, mode_t mode, const PkiOwner *owner, struct stat *status)
{
    g_autofree char *parent = g_path_get_dirname(path);

    if (stat(path, status) == 0)
        return true;
    if (errno != ENOENT || g_str_equal(parent, path) || !make_folder(parent, 0755, NULL, status))
        return false;

    bool is_there = mkdir(path, mode) == 0
        ? set_owner(open(path, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC), mode, owner, status)
        : errno == EEXIST;
    return is_there && stat(path, status) == 0;
}

/* A running milter may still have the log and its index open that belong to a deleted file. A new file must
 * not share them. The lock on the folder keeps us from deleting those of a file that another process has just
 * created. */
static int create_without_old_log(const char *path, const char *folder)
{
    g_autofree char *log = g_strconcat(path, "-wal", NULL), *index = g_strconcat(path, "-shm", NULL);
    int lock = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);

    if (lock >= 0 && flock(lock, LOCK_EX) == 0 && access(path, F_OK) != 0) {
        unlink(log);
        unlink(index);
    }

    int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600), failure = errno;
    if (lock >= 0)
        close(lock);
    errno = failure;
    return fd;
}

static bool make_file(const char *path, const PkiOwner *owner, GError **error)
{
    g_autofree char *folder = g_path_get_dirname(path);
    struct stat parent_status;

    if (g_file_test(path, G_FILE_TEST_IS_SYMLINK))
        return fail(error, ERROR_SYSTEM,
                    "the certificate store %s is a symbolic link to a file that does not exist; mount its "
                    "disk, or remove the link",
                    path);
    if (!make_folder(folder, 0700, owner, &parent_status))
        return fail_errno(error, "cannot make the state folder %s", folder);

    /* If root owns the folder, the milter can write there only through the folder's group. */
    bool by_group = !owner && parent_status.st_uid == 0 && parent_status.st_mode & S_IWGRP;
    int fd = create_without_old_log(path, folder);
    if (fd < 0)
        return errno == EEXIST || fail_errno(error, "cannot make %s", path);
    return set_owner(fd, by_group ? 0660 : 0600, owner, &parent_status)
        || fail_errno(error, "cannot set the owner and mode of %s", path);
}

/* Closing a file releases all POSIX locks that the process has on it. So the mutex keeps other threads from
 * finding and opening a new file before make_file() has closed it. */
bool pki_sqlite_file_find(const char *path, bool create, const PkiOwner *owner, struct stat *status,
                          GError **error)
{
    static GMutex creation;
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&creation);

    if (geteuid() == 0 && file_is_foreign_link(path))
        return fail(error, ERROR_SYSTEM,
                    "the certificate store %s is a user's symbolic link to another user's file, so root does "
                    "not follow it; if you have made the link, run \"chown -h root\" on it",
                    path);
    if (stat(path, status) == 0)
        return true;
    if (errno != ENOENT)
        return fail_errno(error, "the certificate store %s", path);
    *status = (struct stat){0};
    return !create
        || (make_file(path, owner, error)
            && (stat(path, status) == 0 || fail_errno(error, "the certificate store %s", path)));
}

bool pki_sqlite_file_is_same(const char *path, const struct stat *status)
{
    struct stat now;

    /* If we may not look, the open file still works. */
    if (stat(path, &now) != 0)
        return errno == EACCES;
    return now.st_dev == status->st_dev && now.st_ino == status->st_ino && now.st_size > 0;
}
