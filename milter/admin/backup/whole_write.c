#include "milter/admin/backup/whole_write.h"

#include "base/file.h"

#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

/* The file has no name while it is written, so a crash leaves no part of a key behind. Some file systems
 * cannot do that. There it has a hidden name from the start. */
bool backup_whole_write(const char *path, const Blob *content, BackupFileSetup *setup, const void *data,
                        GError **error)
{
    g_autofree char *folder = g_path_get_dirname(path);
    g_autofree char *unique = g_uuid_string_random();
    g_autofree char *hidden = g_strconcat(folder, "/.sealgate-", unique, NULL);
    int fd = access("/proc/self/fd", F_OK) == 0 ? open(folder, O_TMPFILE | O_WRONLY | O_CLOEXEC, 0600) : -1;
    g_autofree char *unnamed = fd >= 0 ? g_strdup_printf("/proc/self/fd/%d", fd) : NULL;

    if (fd < 0 && (fd = open(hidden, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600)) < 0)
        return fail_errno(error, "cannot write %s", path);

    bool written = file_write_fd(fd, path, content, error)
        && (((!unnamed || linkat(AT_FDCWD, unnamed, AT_FDCWD, hidden, AT_SYMLINK_FOLLOW) == 0)
             && (!setup || setup(fd, data)) && fsync(fd) == 0 && rename(hidden, path) == 0)
            || fail_errno(error, "cannot write %s", path));
    close(fd);
    if (!written)
        unlink(hidden);
    return written;
}
