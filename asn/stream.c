#include "asn/stream.h"

#include "asn/header.h"
#include "base/budget.h"
#include "base/progress.h"
#include "base/spool.h"

#include <inttypes.h>

#define PADDING_MAX 512

typedef struct {
    uint64_t end; /* for an indefinite length, that of the enclosing element */
    bool indefinite;
} Frame;

struct AsnStream {
    Blob *blob;
    BlobCursor cursor;
    AsnArena *arena;
    Frame frame;
    GArray *outer; /* of Frame */
    GError *error; /* from asn_stream_peek(), not yet reported */
};

AsnStream *asn_stream_new(Blob *blob, AsnArena *arena)
{
    AsnStream *stream = g_new(AsnStream, 1);

    *stream = (AsnStream){.blob = blob,
                          .cursor = BLOB_CURSOR(blob),
                          .arena = arena,
                          .frame = {blob_size(blob), false},
                          .outer = g_array_new(false, false, sizeof(Frame))};
    return stream;
}

void asn_stream_free(AsnStream *stream)
{
    blob_cursor_clear(&stream->cursor);
    g_array_unref(stream->outer);
    g_clear_error(&stream->error);
    g_free(stream);
}

static uint64_t remaining(const AsnStream *stream)
{
    return stream->frame.end - stream->cursor.offset;
}

uint64_t asn_stream_offset(const AsnStream *stream)
{
    return stream->cursor.offset;
}

static bool peek_bytes(AsnStream *stream, size_t want, AsnBytes *window, GError **error)
{
    if (stream->error)
        return fail_with(error, &stream->error);
    return blob_cursor_peek(&stream->cursor, want, &window->data, &window->size, error);
}

unsigned asn_stream_peek(AsnStream *stream)
{
    AsnBytes window;

    if (remaining(stream) == 0 || stream->error || !peek_bytes(stream, 1, &window, &stream->error))
        return ASN_NONE;
    return window.data[0];
}

static bool next_header(AsnStream *stream, AsnHeader *header, GError **error)
{
    AsnBytes window;

    if (!peek_bytes(stream, ASN_HEADER_MAX, &window, error)
        || !asn_header_parse(window, remaining(stream), stream->cursor.offset, header, error))
        return false;
    stream->cursor.offset += header->size;
    return true;
}

static bool expect(AsnStream *stream, unsigned tag, GError **error)
{
    unsigned found = asn_stream_peek(stream);

    if (stream->error)
        return fail_with(error, &stream->error);
    return asn_header_expect(tag, found, stream->cursor.offset, error);
}

bool asn_stream_enter(AsnStream *stream, unsigned tag, GError **error)
{
    AsnHeader header;

    if (!expect(stream, tag, error) || !next_header(stream, &header, error)
        || !asn_arena_check_depth(stream->arena, stream->outer->len + 1, error))
        return false;
    g_array_append_val(stream->outer, stream->frame);
    stream->frame.indefinite = header.indefinite;
    if (!header.indefinite)
        stream->frame.end = stream->cursor.offset + header.length;
    return true;
}

bool asn_stream_leave(AsnStream *stream, GError **error)
{
    AsnHeader end_of_contents;

    if (!expect(stream, ASN_NONE, error))
        return false;
    if (stream->frame.indefinite && !next_header(stream, &end_of_contents, error))
        return false;
    if (!stream->frame.indefinite && remaining(stream) > 0)
        return fail(error, ERROR_MALFORMED,
                    "at offset %" PRIu64 ": expected no further element, found a zero tag",
                    stream->cursor.offset);
    stream->frame = g_array_index(stream->outer, Frame, stream->outer->len - 1);
    g_array_set_size(stream->outer, stream->outer->len - 1);
    return true;
}

bool asn_stream_end(AsnStream *stream, GError **error)
{
    AsnBytes window;

    if (!peek_bytes(stream, PADDING_MAX, &window, error))
        return false;
    window.size = MIN(window.size, PADDING_MAX);
    return asn_bytes_padding(window) == remaining(stream)
        || fail(error, ERROR_MALFORMED,
                "at offset %" PRIu64 ": expected the end, but %" PRIu64 " more bytes follow",
                stream->cursor.offset, remaining(stream));
}

/* Moves past the next element, and returns the position and size of its contents. */
static bool skip(AsnStream *stream, unsigned tag, uint64_t *start, uint64_t *size, GError **error)
{
    AsnHeader header;

    if (!expect(stream, tag, error) || !next_header(stream, &header, error))
        return false;
    *start = stream->cursor.offset;
    *size = header.length;
    stream->cursor.offset += header.length;
    for (unsigned open = header.indefinite; open > 0;) {
        *size = stream->cursor.offset - *start;
        if (!asn_arena_check_depth(stream->arena, stream->outer->len + open, error)
            || !next_header(stream, &header, error))
            return false;
        open += header.indefinite;
        open -= header.tag == ASN_NONE;
        stream->cursor.offset += header.length;
    }
    return true;
}

bool asn_stream_load(AsnStream *stream, unsigned tag, AsnReader *element, GError **error)
{
    uint64_t offset = stream->cursor.offset, start, size;

    if (!skip(stream, tag, &start, &size, error))
        return false;
    size = stream->cursor.offset - offset;
    if (!budget_spend(BUDGET_STRUCTURE, size, error))
        return false;

    uint8_t *data = asn_arena_keep(stream->arena, g_malloc(size), g_free);
    *element = (AsnReader){{data, size}, offset, stream->outer->len, stream->arena};
    return blob_read(stream->blob, offset, data, size, error);
}

bool asn_stream_load_optional(AsnStream *stream, unsigned tag, AsnReader *element, GError **error)
{
    *element = (AsnReader){.offset = stream->cursor.offset, .arena = stream->arena};
    return asn_stream_peek(stream) != tag || asn_stream_load(stream, tag, element, error);
}

bool asn_stream_read_uint(AsnStream *stream, unsigned *value, GError **error)
{
    AsnReader element;

    return asn_stream_load(stream, ASN_INTEGER, &element, error) && asn_read_uint(&element, value, error);
}

bool asn_stream_read_oid(AsnStream *stream, const char **oid, GError **error)
{
    AsnReader element;

    return asn_stream_load(stream, ASN_OID, &element, error) && asn_read_oid(&element, oid, error);
}

/* The constructed form of `tag` if the next element has it, and otherwise `tag`. */
static unsigned string_tag(AsnStream *stream, unsigned tag)
{
    return asn_stream_peek(stream) == (tag | ASN_CONSTRUCTED) ? tag | ASN_CONSTRUCTED : tag;
}

bool asn_stream_read_octets(AsnStream *stream, AsnBytes *value, GError **error)
{
    AsnReader element;

    return asn_stream_load(stream, string_tag(stream, ASN_OCTET_STRING), &element, error)
        && asn_read_octets(&element, value, error);
}

static bool copy_piece(AsnStream *stream, unsigned tag, Sink *out, GError **error)
{
    uint64_t start, size;

    if (!skip(stream, tag, &start, &size, error))
        return false;
    for (stream->cursor.offset = start; size > 0;) {
        AsnBytes window;

        if (!peek_bytes(stream, 1, &window, error))
            return false;
        window.size = MIN(window.size, size);
        sink_write(out, window.data, window.size);
        stream->cursor.offset += window.size;
        size -= window.size;
        progress_note("joining", stream->cursor.offset, blob_size(stream->blob));
    }
    return sink_check(out, error);
}

static bool join_pieces(AsnStream *stream, unsigned tag, Sink *out, GError **error)
{
    if (string_tag(stream, tag) == tag)
        return copy_piece(stream, tag, out, error);
    if (!asn_stream_enter(stream, tag | ASN_CONSTRUCTED, error))
        return false;
    while (asn_stream_peek(stream) != ASN_NONE)
        if (!join_pieces(stream, ASN_OCTET_STRING, out, error))
            return false;
    return asn_stream_leave(stream, error);
}

static bool keep(AsnStream *stream, Blob *blob, Blob **out)
{
    *out = blob ? asn_arena_keep(stream->arena, blob, (GDestroyNotify)blob_unref) : NULL;
    return blob != NULL;
}

bool asn_stream_read_contents(AsnStream *stream, Blob **contents, GError **error)
{
    uint64_t start, size;

    return skip(stream, ASN_ANY, &start, &size, error)
        && keep(stream, blob_slice(stream->blob, start, size), contents);
}

bool asn_stream_read_string(AsnStream *stream, unsigned tag, Blob **value, GError **error)
{
    if (asn_stream_peek(stream) == tag)
        return asn_stream_read_contents(stream, value, error);

    g_autoptr(Sink) spool = spool_new();
    return join_pieces(stream, tag, spool, error) && keep(stream, spool_finish(spool, error), value);
}
