#include "base/file.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

static FileOpener *fallback;

void file_set_opener(FileOpener *opener)
{
    fallback = opener;
}

int file_open(const char *path)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC);

    return fd < 0 && errno == EACCES && fallback ? fallback(path) : fd;
}

bool file_stat(const char *path, struct stat *status)
{
    if (stat(path, status) == 0)
        return true;

    int fd = errno == EACCES && fallback ? fallback(path) : -1;
    if (fd < 0)
        return false;
    bool known = fstat(fd, status) == 0;
    close(fd);
    return known;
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
