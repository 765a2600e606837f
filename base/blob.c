#include "base/blob.h"

#include "base/progress.h"
#include "base/secret.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

typedef struct {
    Blob *blob;
    uint64_t start;
} Piece;

struct Blob {
    Blob *owner; /* of a slice: the blob that owns the storage, which is `bytes`, `pieces` or `fd` */
    GBytes *bytes;
    Piece *pieces;
    size_t piece_count;
    int fd;
    SpoolCipher *cipher; /* decrypts the file; NULL if it is not encrypted */
    uint64_t offset;
    uint64_t size;
};

Blob *blob_new_bytes(GBytes *bytes)
{
    Blob *blob = g_atomic_rc_box_new(Blob);

    *blob = (Blob){.bytes = g_bytes_ref(bytes), .fd = -1, .size = g_bytes_get_size(bytes)};
    return blob;
}

Blob *blob_new_copy(const void *data, size_t size)
{
    g_autoptr(GBytes) bytes = g_bytes_new(data, size);

    return blob_new_bytes(bytes);
}

Blob *blob_new_fd(int fd, uint64_t size, SpoolCipher *cipher)
{
    Blob *blob = g_atomic_rc_box_new(Blob);

    *blob = (Blob){.fd = fd, .cipher = cipher, .size = size};
    return blob;
}

Blob *blob_new_joined(const GPtrArray *blobs)
{
    if (blobs->len <= 1)
        return blobs->len == 1 ? blob_ref(blobs->pdata[0]) : blob_new_copy("", 0);

    Blob *blob = g_atomic_rc_box_new(Blob);
    *blob = (Blob){.pieces = g_new(Piece, blobs->len), .piece_count = blobs->len, .fd = -1};
    for (unsigned i = 0; i < blobs->len; i++) {
        blob->pieces[i] = (Piece){blob_ref(blobs->pdata[i]), blob->size};
        blob->size += blob_size(blobs->pdata[i]);
    }
    return blob;
}

Blob *blob_slice(Blob *blob, uint64_t offset, uint64_t size)
{
    g_assert(offset <= blob->size && size <= blob->size - offset);
    Blob *slice = g_atomic_rc_box_dup(sizeof *blob, blob);

    slice->owner = blob_ref(blob->owner ? blob->owner : blob);
    slice->offset += offset;
    slice->size = size;
    return slice;
}

Blob *blob_ref(Blob *blob)
{
    return g_atomic_rc_box_acquire(blob);
}

static void release_storage(void *data)
{
    Blob *blob = data;

    if (blob->owner) {
        blob_unref(blob->owner);
    } else if (blob->bytes) {
        g_bytes_unref(blob->bytes);
    } else if (blob->pieces) {
        for (size_t i = 0; i < blob->piece_count; i++)
            blob_unref(blob->pieces[i].blob);
        g_free(blob->pieces);
    } else {
        close(blob->fd);
        spool_cipher_free(blob->cipher);
    }
}

void blob_unref(Blob *blob)
{
    if (blob)
        g_atomic_rc_box_release_full(blob, release_storage);
}

uint64_t blob_size(const Blob *blob)
{
    return blob->size;
}

/* A contiguous range of bytes, in memory or in one file. */
typedef struct {
    const Blob *storage;
    uint64_t offset, size;
} Extent;

/* The piece that contains `offset`. It takes the last piece that starts at or before `offset`, which skips
 * empty pieces. */
static const Piece *piece_at(const Blob *blob, uint64_t offset)
{
    size_t low = 0, high = blob->piece_count;

    while (high - low > 1) {
        size_t middle = low + (high - low) / 2;

        if (blob->pieces[middle].start <= offset)
            low = middle;
        else
            high = middle;
    }
    return &blob->pieces[low];
}

/* `offset` must lie within the blob. */
static Extent extent_at(const Blob *blob, uint64_t offset)
{
    for (uint64_t size = UINT64_MAX;;) {
        size = MIN(size, blob->size - offset);
        offset += blob->offset;
        if (!blob->pieces)
            return (Extent){blob, offset, size};

        const Piece *piece = piece_at(blob, offset);
        offset -= piece->start;
        blob = piece->blob;
    }
}

static const uint8_t *memory_of(Extent extent)
{
    return (const uint8_t *)g_bytes_get_data(extent.storage->bytes, NULL) + extent.offset;
}

static bool read_file(Extent extent, uint8_t *buffer, GError **error)
{
    for (size_t done = 0; done < extent.size;) {
        ssize_t got = pread(extent.storage->fd, buffer + done, extent.size - done, extent.offset + done);

        if (got == 0)
            return fail(error, ERROR_SYSTEM, "a file shrank while it was being read");
        if (got < 0 && errno != EINTR)
            return fail_errno(error, "cannot read a file");
        done += MAX(got, 0);
    }
    return !extent.storage->cipher
        || spool_cipher_apply(extent.storage->cipher, extent.offset, buffer, extent.size, error);
}

bool blob_read(const Blob *blob, uint64_t offset, void *buffer, size_t size, GError **error)
{
    if (offset > blob->size || size > blob->size - offset)
        return fail(error, ERROR_MALFORMED, "the input ends too early");
    for (size_t done = 0; done < size;) {
        Extent extent = extent_at(blob, offset + done);

        extent.size = MIN(extent.size, size - done);
        if (extent.storage->bytes)
            memcpy((uint8_t *)buffer + done, memory_of(extent), extent.size);
        else if (!read_file(extent, (uint8_t *)buffer + done, error))
            return false;
        done += extent.size;
    }
    return true;
}

void blob_write(const Blob *blob, Sink *sink)
{
    g_auto(BlobCursor) cursor = BLOB_CURSOR(blob);
    const uint8_t *data;
    size_t size;

    while (!sink_failed(sink) && blob_cursor_peek(&cursor, 1, &data, &size, &sink->error) && size > 0) {
        sink_write(sink, data, size);
        cursor.offset += size;
        progress_note("copying", cursor.offset, blob->size);
    }
}

GBytes *blob_load(const Blob *blob, GError **error)
{
    uint8_t *data;
    g_autoptr(GBytes) bytes = secret_bytes_new(blob->size, &data);

    return blob_read(blob, 0, data, blob->size, error) ? g_steal_pointer(&bytes) : NULL;
}

void blob_cursor_clear(BlobCursor *cursor)
{
    if (cursor->window)
        secret_wipe(cursor->window, MIN(cursor->blob->size, BLOB_WINDOW));
    g_clear_pointer(&cursor->window, g_free);
    cursor->window_size = 0;
}

bool blob_cursor_peek(BlobCursor *cursor, size_t want, const uint8_t **data, size_t *size, GError **error)
{
    const Blob *blob = cursor->blob;
    uint64_t offset = cursor->offset;
    size_t max_size = offset < blob->size ? MIN(blob->size - offset, BLOB_WINDOW) : 0;

    want = MIN(want, max_size);
    if (max_size == 0) {
        *data = (const uint8_t *)"";
        *size = 0;
        return true;
    }
    if (offset < cursor->window_offset || offset + want > cursor->window_offset + cursor->window_size) {
        Extent extent = extent_at(blob, offset);

        if (extent.storage->bytes && extent.size >= want) {
            *data = memory_of(extent);
            *size = MIN(extent.size, max_size);
            return true;
        }
        /* Read only as much as is needed to cross the boundary between two pieces. */
        max_size = MIN(max_size, extent.size + want);
        if (!cursor->window)
            cursor->window = g_malloc(MIN(blob->size, BLOB_WINDOW));
        cursor->window_size = 0;
        if (!blob_read(blob, offset, cursor->window, max_size, error))
            return false;
        cursor->window_offset = offset;
        cursor->window_size = max_size;
    }
    *data = cursor->window + (offset - cursor->window_offset);
    *size = cursor->window_size - (offset - cursor->window_offset);
    return true;
}
