#include "base/spool.h"

#include "base/progress.h"
#include "base/secret.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    MEMORY_MAX = 256 << 10,
    MEMORY_MIN = 4 << 10
};

typedef struct {
    Sink sink;
    uint8_t *buffer; /* all of the content, or the write buffer once there is a file */
    size_t used, capacity;
    uint64_t size, flushed;
    int fd;
    Veil *veil;
    Sink *file;
} Spool;

static char *chosen_directory;

void spool_set_directory(const char *directory)
{
    g_free(chosen_directory);
    chosen_directory = g_strdup(directory);
}

static int open_nameless(GError **error)
{
    const char *directory = chosen_directory ? chosen_directory : g_get_tmp_dir();
    int fd = open(directory, O_TMPFILE | O_RDWR | O_CLOEXEC | O_EXCL, 0600);

    if (fd < 0 && (errno == EOPNOTSUPP || errno == EISDIR)) {
        g_autofree char *path = g_build_filename(directory, "sealgate-XXXXXX", NULL);

        fd = g_mkstemp_full(path, O_RDWR | O_CLOEXEC, 0600);
        if (fd >= 0)
            unlink(path);
    }
    if (fd < 0)
        error_set_errno(error, "cannot make a spool file in %s", directory);
    return fd;
}

bool spool_check_directory(GError **error)
{
    int fd = open_nameless(error);

    return fd >= 0 && close(fd) == 0;
}

static bool flush(Spool *self)
{
    if (!self->file) {
        self->veil = veil_new(&self->sink.error);
        self->fd = self->veil ? open_nameless(&self->sink.error) : -1;
        if (self->fd < 0)
            return false;
        self->file = sink_new_fd(self->fd, "the spool");
    }
    if (!veil_apply(self->veil, self->flushed, self->buffer, self->used, &self->sink.error))
        return false;
    sink_write(self->file, self->buffer, self->used);
    self->flushed += self->used;
    self->used = 0;
    return sink_check(self->file, &self->sink.error);
}

static void drop_buffer(Spool *self)
{
    secret_wipe(self->buffer, self->file ? self->capacity : self->used);
    g_clear_pointer(&self->buffer, g_free);
}

static void grow(Spool *self, size_t needed)
{
    size_t capacity = MIN(MAX(MAX(needed, 4 * self->capacity), MEMORY_MIN), MEMORY_MAX);
    uint8_t *buffer = g_malloc(capacity);

    if (self->buffer)
        memcpy(buffer, self->buffer, self->used);
    drop_buffer(self);
    self->buffer = buffer;
    self->capacity = capacity;
}

static void spool_write(Sink *sink, const uint8_t *data, size_t size)
{
    Spool *self = (Spool *)sink;

    self->size += size;
    if (self->used + size > self->capacity && self->capacity < MEMORY_MAX)
        grow(self, self->used + size);
    while (size > 0 && (self->used < self->capacity || flush(self))) {
        size_t part = MIN(size, self->capacity - self->used);

        memcpy(self->buffer + self->used, data, part);
        self->used += part;
        data += part;
        size -= part;
    }
}

static void spool_clear(Sink *sink)
{
    Spool *self = (Spool *)sink;

    drop_buffer(self);
    sink_free(self->file);
    veil_free(self->veil);
    if (self->fd >= 0)
        close(self->fd);
}

static const SinkType spool_type = {.write = spool_write, .clear = spool_clear};

Sink *spool_new(void)
{
    Spool *self = sink_new(&spool_type, sizeof *self, NULL);

    self->fd = -1;
    return &self->sink;
}

Blob *spool_finish(Sink *spool, GError **error)
{
    g_assert(spool->type == &spool_type);
    Spool *self = (Spool *)spool;
    Blob *blob;

    if (self->file && !spool->error)
        flush(self);
    if (!sink_finish(spool, error))
        return NULL;
    if (self->file) {
        blob = blob_new_veiled(self->fd, self->size, g_steal_pointer(&self->veil));
        self->fd = -1;
    } else {
        g_autoptr(GBytes) bytes = secret_bytes_take(g_steal_pointer(&self->buffer), self->used);

        blob = blob_new_bytes(bytes);
    }
    drop_buffer(self);
    error_set(&spool->error, ERROR_SYSTEM, "the spool is closed");
    return blob;
}

Blob *spool_read_fd(int fd, const char *name, GError **error)
{
    g_autoptr(Sink) spool = spool_new();
    uint8_t *buffer;
    g_autoptr(GBytes) wiped = secret_bytes_new(BLOB_WINDOW, &buffer);
    struct stat file;
    uint64_t done = 0, total = fstat(fd, &file) == 0 && S_ISREG(file.st_mode) ? file.st_size : 0;
    ssize_t got;

    while (!sink_failed(spool) && (got = read(fd, buffer, g_bytes_get_size(wiped))) != 0) {
        if (got > 0)
            sink_write(spool, buffer, got);
        else if (errno != EINTR)
            error_set_errno(&spool->error, "cannot read %s", name);
        done += MAX(got, 0);
        progress_note("reading", done, total);
    }
    return spool_finish(spool, error);
}
