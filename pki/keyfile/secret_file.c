#include "pki/keyfile/secret_file.h"

#include "base/file.h"
#include "base/text.h"

#include <stdlib.h>
#include <string.h>

typedef struct {
    dev_t device;
    ino_t inode;
    GBytes *content;
} SavedPipe;

static GMutex lock;
static GArray *saved_pipes; /* of SavedPipe */

static void wipe_saved_pipes(void)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&lock);

    for (unsigned i = 0; i < saved_pipes->len; i++)
        g_bytes_unref(g_array_index(saved_pipes, SavedPipe, i).content);
    g_array_set_size(saved_pipes, 0);
}

static void save_pipe(const struct stat *file, GBytes *content)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&lock);

    if (!saved_pipes) {
        saved_pipes = g_array_new(false, false, sizeof(SavedPipe));
        atexit(wipe_saved_pipes);
    }
    g_array_append_vals(saved_pipes, &(SavedPipe){file->st_dev, file->st_ino, g_bytes_ref(content)}, 1);
}

static GBytes *find_saved_pipe(const struct stat *file)
{
    g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&lock);

    for (unsigned i = 0; S_ISFIFO(file->st_mode) && saved_pipes && i < saved_pipes->len; i++) {
        const SavedPipe *pipe = &g_array_index(saved_pipes, SavedPipe, i);

        if (pipe->device == file->st_dev && pipe->inode == file->st_ino)
            return g_bytes_ref(pipe->content);
    }
    return NULL;
}

GBytes *pki_secret_file_load(const char *path, GError **error)
{
    struct stat file;

    if (!file_stat(path, &file) || !S_ISFIFO(file.st_mode))
        return text_read_file(path, error);

    GBytes *content = find_saved_pipe(&file);
    if (!content && (content = text_read_file(path, error)) && g_bytes_get_size(content) > 0)
        save_pipe(&file, content);
    return content;
}

bool pki_secret_file_has_drained(const struct stat *file)
{
    g_autoptr(GBytes) content = find_saved_pipe(file);

    return content != NULL;
}

/* Blank lines at the end do not count, but the first line always does. */
static GBytes *join_lines(const char *text, unsigned *count)
{
    uint8_t *joined;
    g_autoptr(GBytes) buffer = secret_bytes_new(strlen(text), &joined);
    const char *end = strchr(text, '\0');
    size_t size = 0;

    while (end > text && strchr(" \t\r\n", end[-1]))
        end--;
    end += strcspn(end, "\r\n");
    for (*count = 1; text < end; text++) {
        bool ends_line = *text == '\r' || *text == '\n';

        text += text[0] == '\r' && text[1] == '\n';
        joined[size++] = ends_line ? '\n' : *text;
        *count += ends_line;
    }
    joined[size] = '\0';
    return g_bytes_new_from_bytes(buffer, 0, size);
}

static GBytes *read_lines(const char *path, unsigned *count, GError **error)
{
    g_autoptr(GBytes) saved = pki_secret_file_load(path, error);

    if (!saved)
        return NULL;
    g_autoptr(GBytes) decoded = text_decode(saved, error);
    if (!decoded) {
        g_prefix_error(error, "%s: ", path);
        return NULL;
    }
    const char *text = g_bytes_get_size(decoded) > 0 ? g_bytes_get_data(decoded, NULL) : "";

    if (!*text)
        return fail_null(error, ERROR_USAGE, "%s: the secret file is empty", path);
    if (!g_utf8_validate(text, -1, NULL))
        return fail_null(error, ERROR_USAGE, "%s: the secret is in a legacy code page; save it as UTF-8",
                         path);
    return join_lines(text, count);
}

GBytes *pki_secret_file_read(const char *path, GError **error)
{
    unsigned count;
    g_autoptr(GBytes) lines = read_lines(path, &count, error);

    if (lines && count > 1)
        return fail_null(error, ERROR_USAGE, "%s: a secret file must hold one line, but this has more", path);
    return g_steal_pointer(&lines);
}

GBytes *pki_secret_passwords_read(const char *path, GError **error)
{
    unsigned count;
    g_autoptr(GBytes) lines = read_lines(path, &count, error);

    if (lines && count > PKI_PASSWORDS_MAX)
        return fail_null(error, ERROR_USAGE,
                         "%s: a password file holds one line for each password, and at most %d", path,
                         PKI_PASSWORDS_MAX);
    return g_steal_pointer(&lines);
}

GBytes *pki_secret_password_read(const char *path, GError **error)
{
    g_autoptr(GBytes) line = pki_secret_file_read(path, error);

    if (line && g_bytes_get_size(line) == 0)
        return fail_null(error, ERROR_USAGE, "%s: the password is empty", path);
    return g_steal_pointer(&line);
}

bool pki_secret_key_read(const char *path, Secret *key, GError **error)
{
    g_autoptr(GBytes) line = pki_secret_file_read(path, error);
    g_autoptr(GBytes) bytes =
        line && g_bytes_get_size(line) > 0 ? text_unhex(g_bytes_get_data(line, NULL)) : NULL;

    if (!line)
        return false;
    if (!bytes || g_bytes_get_size(bytes) > sizeof key->data)
        return fail(error, ERROR_MALFORMED,
                    "%s: expected a key as one line of hex digits, such as \"openssl rand -hex 32\" prints",
                    path);
    key->size = g_bytes_get_size(bytes);
    memcpy(key->data, g_bytes_get_data(bytes, NULL), key->size);
    return true;
}
