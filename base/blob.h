/* Content of any size, read at any offset.
 *
 * A Blob is an immutable, reference-counted range of memory, of a file, or of other blobs in a row; a slice
 * shares its parent's storage. Functions that work on content take it as a Blob and write their result to a
 * Sink. Blobs are thread-safe. */
#pragma once

#include "base/sink.h"
#include "base/spool_cipher.h"

typedef struct Blob Blob;

Blob *blob_new_copy(const void *data, size_t size);
Blob *blob_new_bytes(GBytes *bytes);
/* Takes over `fd`, which must be a regular file, and the veil over it, which may be NULL. */
Blob *blob_new_fd(int fd, uint64_t size, SpoolCipher *cipher);
/* The blobs in a row. It takes references, and copies nothing. */
Blob *blob_new_joined(const GPtrArray *blobs);
/* The range must lie within the blob. */
Blob *blob_slice(Blob *blob, uint64_t offset, uint64_t size);
Blob *blob_ref(Blob *blob);
void blob_unref(Blob *blob);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Blob, blob_unref)

uint64_t blob_size(const Blob *blob);
MUST_USE bool blob_read(const Blob *blob, uint64_t offset, void *buffer, size_t size, GError **error);
/* Streams all of it. A read error becomes the sink's error. */
void blob_write(const Blob *blob, Sink *sink);
/* The whole blob in memory, followed by an uncounted NUL, and wiped when freed. The caller bounds the size.
 */
GBytes *blob_load(const Blob *blob, GError **error);

/* Buffered reading for parsers. The blob must outlive it; move `offset` freely between calls. */
#define BLOB_WINDOW 65536
typedef struct {
    const Blob *blob;
    uint64_t offset;
    uint8_t *window;
    uint64_t window_offset;
    size_t window_size;
} BlobCursor;

#define BLOB_CURSOR(of) ((BlobCursor){.blob = (of)})
void blob_cursor_clear(BlobCursor *cursor);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(BlobCursor, blob_cursor_clear)

/* Shows bytes at the cursor without moving it: at least `want` (1 to BLOB_WINDOW) unless the blob ends
 * sooner, and never more than BLOB_WINDOW. They stay valid until the next call. *size is 0 at the end. */
MUST_USE bool blob_cursor_peek(BlobCursor *cursor, size_t want, const uint8_t **data, size_t *size,
                               GError **error);
