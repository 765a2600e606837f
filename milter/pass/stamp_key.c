#include "milter/pass/stamp_key.h"

#include "base/text.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

enum {
    KEY_SIZE = 32
};

/* Unlike rename(), link() does not replace a key that another process has just made. */
static bool make_file(const char *path, GError **error)
{
    g_autofree char *temporary = g_strconcat(path, ".new", NULL);
    g_auto(Secret) key = {0};

    if (!secret_generate(&key, KEY_SIZE, error))
        return false;
    unlink(temporary);

    int fd = open(temporary, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);
    bool made = (fd >= 0 && write(fd, key.data, KEY_SIZE) == KEY_SIZE && fsync(fd) == 0
                 && (link(temporary, path) == 0 || errno == EEXIST))
        || fail_errno(error, "cannot write %s", path);

    if (fd >= 0)
        close(fd);
    unlink(temporary);
    return made;
}

static bool read_file(const char *path, Secret *key, GError **error)
{
    if (access(path, F_OK) != 0 && errno == ENOENT && !make_file(path, error))
        return false;

    g_autoptr(GBytes) bytes = text_read_file(path, error);
    if (!bytes) {
        if (error && *error)
            (*error)->code = ERROR_SYSTEM;
        return false;
    }
    if (g_bytes_get_size(bytes) != KEY_SIZE)
        return fail(error, ERROR_SYSTEM,
                    "%s is damaged: it must have %d bytes; restore it, or delete it to get a new key", path,
                    KEY_SIZE);
    memcpy(key->data, g_bytes_get_data(bytes, NULL), KEY_SIZE);
    key->size = KEY_SIZE;
    return true;
}

bool milter_stamp_key(const char *state, Secret *key, GError **error)
{
    static GMutex lock;
    static char *loaded_path;
    static Secret loaded;
    g_autofree char *path = g_build_filename(state, MILTER_STAMP_KEY_FILE, NULL);
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&lock);

    if (g_strcmp0(path, loaded_path) != 0) {
        if (!read_file(path, &loaded, error))
            return false;
        g_free(loaded_path);
        loaded_path = g_steal_pointer(&path);
    }
    *key = loaded;
    return true;
}
