#include "base/spool.h"

#include "base/page.h"
#include "base/progress.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    FIRST_PAGE = 4 << 10,
    SHARED_MIN = 16 << 10, /* smaller blobs are copied, which limits the number of pieces */
};

typedef struct {
    Blob *blob;
    uint64_t at; /* where it goes, as an offset into the written bytes */
} Shared;

typedef struct {
    Sink sink;
    Page *page;      /* being filled */
    GPtrArray *full; /* of Page, until there is a file */
    GArray *shared;  /* of Shared */
    uint64_t size, flushed;
    int fd;
    SpoolCipher *cipher;
    Sink *file;
} Spool;

static char *chosen_directory;

void spool_set_directory(const char *directory)
{
    g_free(chosen_directory);
    chosen_directory = g_strdup(directory);
}

const char *spool_directory(void)
{
    return chosen_directory ? chosen_directory : g_get_tmp_dir();
}

static uint64_t limit_of(int resource)
{
    struct rlimit limit;

    return getrlimit(resource, &limit) == 0 ? limit.rlim_cur : RLIM_INFINITY;
}

void spool_set_memory(uint64_t size)
{
    uint64_t data = limit_of(RLIMIT_DATA), all = limit_of(RLIMIT_AS);

    page_set_pool_size(MIN(size, MIN(data, all) / 4));
}

static int open_unnamed_file(GError **error)
{
    const char *directory = spool_directory();
    int fd = open(directory, O_TMPFILE | O_RDWR | O_CLOEXEC | O_EXCL, 0600);

    if (fd < 0 && (errno == EOPNOTSUPP || errno == EISDIR)) {
        g_autofree char *path = g_build_filename(directory, "sealgate-XXXXXX", NULL);

        fd = g_mkstemp_full(path, O_RDWR | O_CLOEXEC, 0600);
        if (fd >= 0)
            unlink(path);
    }
    if (fd < 0) {
        error_set_errno(error, "cannot make a spool file in %s", directory);
        error_set_detail(error, ERROR_DETAIL_SPOOL);
    }
    return fd;
}

bool spool_check_directory(GError **error)
{
    int fd = open_unnamed_file(error);

    return fd >= 0 && close(fd) == 0;
}

static bool flush(Spool *self, Page *page)
{
    if (!spool_cipher_apply(self->cipher, self->flushed, page->data, page->used, &self->sink.error))
        return false;
    sink_write(self->file, page->data, page->used);
    self->flushed += page->used;
    page->used = 0;
    return sink_check(self->file, &self->sink.error) || fail_as(&self->sink.error, ERROR_DETAIL_SPOOL);
}

/* Moves all content to a file, so that a large message leaves the memory pool free for small ones. */
static bool move_to_file(Spool *self)
{
    self->cipher = spool_cipher_new(&self->sink.error);
    self->fd = self->cipher ? open_unnamed_file(&self->sink.error) : -1;
    if (self->fd < 0)
        return false;
    self->file = sink_new_fd(self->fd, "the spool");
    for (unsigned i = 0; i < self->full->len; i++)
        if (!flush(self, self->full->pdata[i]))
            return false;
    g_ptr_array_set_size(self->full, 0);
    return flush(self, self->page);
}

static Page *whole_page(const Spool *self)
{
    Page *page = self->size < page_pool_size() / SPOOL_SHARES ? page_borrow() : NULL;

    return page || self->size >= SPOOL_ALWAYS_IN_MEMORY ? page : page_new(PAGE_CAPACITY);
}

/* Most content is small, so the first page starts small and grows. */
static void grow(Spool *self, size_t more)
{
    Page *old = self->page;
    size_t capacity = MAX(self->size + more, old ? 4 * old->capacity : FIRST_PAGE);

    self->page = capacity < PAGE_CAPACITY ? page_new(capacity) : whole_page(self);
    if (old)
        memcpy(self->page->data, old->data, self->page->used = old->used);
    page_free(old);
}

/* Makes room in the page for at least one byte. `more` is how many bytes the caller wants to write. */
static bool make_room(Spool *self, size_t more)
{
    if (self->page && self->page->used < self->page->capacity)
        return true;
    if (!self->page || self->size < PAGE_CAPACITY) {
        grow(self, more);
        return true;
    }
    if (self->file)
        return flush(self, self->page);

    Page *next = whole_page(self);
    if (!next)
        return move_to_file(self);
    g_ptr_array_add(self->full, self->page);
    self->page = next;
    return true;
}

static void spool_write(Sink *sink, const uint8_t *data, size_t size)
{
    Spool *self = (Spool *)sink;

    while (size > 0 && make_room(self, size)) {
        Page *page = self->page;
        size_t part = MIN(size, page->capacity - page->used);

        memcpy(page->data + page->used, data, part);
        page->used += part;
        self->size += part;
        data += part;
        size -= part;
    }
}

static void spool_clear(Sink *sink)
{
    Spool *self = (Spool *)sink;

    page_free(self->page);
    g_ptr_array_unref(self->full);
    for (unsigned i = 0; i < self->shared->len; i++)
        blob_unref(g_array_index(self->shared, Shared, i).blob);
    g_array_unref(self->shared);
    sink_free(self->file);
    spool_cipher_free(self->cipher);
    if (self->fd >= 0)
        close(self->fd);
}

static const SinkType spool_type = {.write = spool_write, .clear = spool_clear};

Sink *spool_new(void)
{
    Spool *self = sink_new(&spool_type, sizeof *self, NULL);

    self->full = g_ptr_array_new_with_free_func((GDestroyNotify)page_free);
    self->shared = g_array_new(false, false, sizeof(Shared));
    self->fd = -1;
    return &self->sink;
}

void spool_share(const Blob *blob, Sink *sink)
{
    Spool *self = (Spool *)sink;

    if (sink->type != &spool_type || blob_size(blob) < SHARED_MIN)
        blob_write(blob, sink);
    else
        g_array_append_vals(self->shared, &(Shared){blob_ref((Blob *)blob), self->size}, 1);
}

static GPtrArray *blobs_new(void)
{
    return g_ptr_array_new_with_free_func((GDestroyNotify)blob_unref);
}

static Blob *take_written(Spool *self)
{
    if (self->file) {
        Blob *blob = blob_new_fd(self->fd, self->size, g_steal_pointer(&self->cipher));

        self->fd = -1;
        g_clear_pointer(&self->page, page_free);
        return blob;
    }

    g_autoptr(GPtrArray) blobs = blobs_new();
    if (self->page)
        g_ptr_array_add(self->full, g_steal_pointer(&self->page));
    for (unsigned i = 0; i < self->full->len; i++) {
        Page *page = g_steal_pointer(&self->full->pdata[i]);
        g_autoptr(GBytes) bytes =
            g_bytes_new_with_free_func(page->data, page->used, (GDestroyNotify)page_free, page);

        g_ptr_array_add(blobs, blob_new_bytes(bytes));
    }
    return blob_new_joined(blobs);
}

static Blob *with_shared(Spool *self, Blob *written)
{
    g_autoptr(GPtrArray) blobs = blobs_new();
    uint64_t at = 0;

    for (unsigned i = 0; i < self->shared->len; i++) {
        const Shared *shared = &g_array_index(self->shared, Shared, i);

        g_ptr_array_add(blobs, blob_slice(written, at, shared->at - at));
        g_ptr_array_add(blobs, shared->blob);
        at = shared->at;
    }
    g_array_set_size(self->shared, 0);
    g_ptr_array_add(blobs, blob_slice(written, at, self->size - at));
    return blob_new_joined(blobs);
}

Blob *spool_finish(Sink *spool, GError **error)
{
    g_assert(spool->type == &spool_type);
    Spool *self = (Spool *)spool;

    if (self->file && !spool->error)
        flush(self, self->page);
    if (!sink_finish(spool, error))
        return NULL;
    error_set(&spool->error, ERROR_SYSTEM, "the spool is closed");

    g_autoptr(Blob) written = take_written(self);
    return self->shared->len > 0 ? with_shared(self, written) : g_steal_pointer(&written);
}

Blob *spool_read_fd(int fd, const char *name, GError **error)
{
    g_autoptr(Sink) spool = spool_new();
    Spool *self = (Spool *)spool;
    struct stat file;
    uint64_t total = fstat(fd, &file) == 0 && S_ISREG(file.st_mode) ? file.st_size : 0;

    while (!spool->error && make_room(self, 1)) {
        Page *page = self->page;
        ssize_t got = read(fd, page->data + page->used, page->capacity - page->used);

        if (got == 0)
            break;
        if (got < 0 && errno != EINTR)
            error_set_errno(&spool->error, "cannot read %s", name);
        page->used += MAX(got, 0);
        self->size += MAX(got, 0);
        progress_note("reading", self->size, total);
    }
    return spool_finish(spool, error);
}
