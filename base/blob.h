/* Content of any size that can be read at any offset.
 *
 * A Blob is an immutable, reference-counted range of bytes. They are in memory, in a file, or in a sequence
 * of other blobs. A slice shares the storage of its parent. Functions that work on content take a Blob and
 * write their result to a Sink. Blobs are thread-safe. */
#pragma once

#include "base/sink.h"
#include "base/spool_cipher.h"

typedef struct Blob Blob;

Blob *blob_new_copy(const void *data, size_t size);
Blob *blob_new_bytes(GBytes *bytes);
/* Takes ownership of `fd`, which must be a regular file, and of `cipher`, which is NULL unless the file is
 * encrypted. */
Blob *blob_new_fd(int fd, uint64_t size, SpoolCipher *cipher);
/* The concatenation of `blobs`. It takes references, and copies nothing. */
Blob *blob_new_joined(const GPtrArray *blobs);
/* The range must lie within the blob. */
Blob *blob_slice(Blob *blob, uint64_t offset, uint64_t size);
Blob *blob_ref(Blob *blob);
void blob_unref(Blob *blob);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Blob, blob_unref)

uint64_t blob_size(const Blob *blob);
MUST_USE bool blob_read(const Blob *blob, uint64_t offset, void *buffer, size_t size, GError **error);
/* Writes the whole blob to the sink. A read error becomes the sink's error. */
void blob_write(const Blob *blob, Sink *sink);
/* Loads the whole blob into memory that is wiped when freed. A NUL follows the data, and is not counted in
 * its size. The caller must check first that the blob is not too large. */
GBytes *blob_load(const Blob *blob, GError **error);

/* Buffered reading for parsers. The blob must outlive the cursor. The caller may change `offset` between
 * calls. */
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

/* Returns the bytes at the cursor, and does not move it. There are at least `want` bytes (1 to BLOB_WINDOW)
 * unless the blob ends sooner, and never more than BLOB_WINDOW. They stay valid until the next call. *size is
 * 0 at the end of the blob. */
MUST_USE bool blob_cursor_peek(BlobCursor *cursor, size_t want, const uint8_t **data, size_t *size,
                               GError **error);
