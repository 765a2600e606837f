#include "smime/mime/gmime_check.h"

#include "smime/mime/transfer_encoding.h"

#include <string.h>

#define OPAQUE_HEADER "Content-Type: application/octet-stream\r\n\r\n"

G_DEFINE_AUTOPTR_CLEANUP_FUNC(GMimeObject, g_object_unref)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(GMimeParser, g_object_unref)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(GMimeStream, g_object_unref)

/* GMime's input, and the offsets at which its leaf parts must end. */
typedef struct {
    BlobCursor cursor;
    uint64_t ends[2];
    unsigned expected, found;
    bool disagrees;
    GError *error;
} Reading;

typedef struct {
    GMimeStream stream;
    Reading *reading; /* borrowed while the parser runs */
} BlobStream;

/* The input ends at the first disagreement, so that GMime builds nothing of what follows. */
static ssize_t stream_read(GMimeStream *stream, char *buffer, size_t room)
{
    Reading *reading = ((BlobStream *)stream)->reading;
    const uint8_t *data;
    size_t size;

    if (reading->disagrees || reading->error
        || !blob_cursor_peek(&reading->cursor, MIN(room, BLOB_WINDOW), &data, &size, &reading->error))
        return 0;
    size = MIN(size, room);
    if (size > 0)
        memcpy(buffer, data, size);
    reading->cursor.offset += size;
    stream->position += (gint64)size;
    return (ssize_t)size;
}

/* If CRLF and LF are mixed, the CR before a delimiter may count as content or as a part of the delimiter. */
static bool is_next_end(const Reading *reading, uint64_t end)
{
    return reading->found < reading->expected && end + 1 >= reading->ends[reading->found]
        && end <= reading->ends[reading->found] + 1;
}

/* GMime's parser asks for a substream as soon as it has found the end of a leaf part. It keeps no copy of the
 * content. */
static GMimeStream *stream_substream(GMimeStream *stream, G_GNUC_UNUSED gint64 start, gint64 end)
{
    Reading *reading = ((BlobStream *)stream)->reading;

    reading->disagrees |= !is_next_end(reading, (uint64_t)end);
    reading->found++;
    return g_mime_stream_null_new();
}

static void stream_class_init(void *class, G_GNUC_UNUSED void *data)
{
    ((GMimeStreamClass *)class)->read = stream_read;
    ((GMimeStreamClass *)class)->substream = stream_substream;
}

static GMimeStream *stream_new(Reading *reading)
{
    static GType type;

    if (g_once_init_enter(&type))
        g_once_init_leave(&type,
                          g_type_register_static_simple(GMIME_TYPE_STREAM, "SealgateBlobStream",
                                                        sizeof(GMimeStreamClass), stream_class_init,
                                                        sizeof(BlobStream), NULL, 0));

    BlobStream *self = g_object_new(type, NULL);
    self->reading = reading;
    g_mime_stream_construct(&self->stream, 0, (gint64)blob_size(reading->cursor.blob));
    return &self->stream;
}

/* The fields that decide the structure. */
static Blob *header_of(const SmimeEntity *wrapper)
{
    g_autoptr(GString) text = g_string_new(NULL);

    for (unsigned i = 0; i < wrapper->fields->len; i++) {
        const SmimeField *field = wrapper->fields->pdata[i];

        if (g_ascii_strcasecmp(field->name, "Content-Type") == 0
            || g_ascii_strcasecmp(field->name, SMIME_ENCODING_FIELD) == 0)
            g_string_append_printf(text, "%s:%s\r\n", field->name, field->value);
    }
    g_string_append(text, "\r\n");
    return blob_new_copy(text->str, text->len);
}

static bool has_same_type_and_encoding(GMimeObject *object, const SmimeEntity *wrapper)
{
    g_autoptr(GMimeContentType) ours = smime_entity_type(wrapper);
    SmimeEncoding encoding = smime_encoding_of(wrapper);

    if (!g_mime_content_type_is_type(g_mime_object_get_content_type(object),
                                     g_mime_content_type_get_media_type(ours),
                                     g_mime_content_type_get_media_subtype(ours)))
        return false;
    if (GMIME_IS_MULTIPART(object))
        return g_mime_multipart_get_count(GMIME_MULTIPART(object)) == 2;
    if (!GMIME_IS_PART(object))
        return false;

    GMimeContentEncoding theirs = g_mime_part_get_content_encoding(GMIME_PART(object));
    return (theirs == GMIME_CONTENT_ENCODING_BASE64) == (encoding == SMIME_ENCODING_BASE64)
        && (theirs == GMIME_CONTENT_ENCODING_QUOTEDPRINTABLE) == (encoding == SMIME_ENCODING_QUOTED_PRINTABLE)
        && theirs != GMIME_CONTENT_ENCODING_UUENCODE;
}

/* `pieces` holds the Blobs that make up the input. */
static bool check_with_gmime(const SmimeEntity *wrapper, const GPtrArray *pieces, Reading *reading,
                             GError **error)
{
    g_autoptr(Blob) input = blob_new_joined(pieces);

    reading->cursor = BLOB_CURSOR(input);

    g_autoptr(GMimeStream) stream = stream_new(reading);
    g_autoptr(GMimeParser) parser = g_mime_parser_new_with_stream(stream);
    g_mime_parser_set_persist_stream(parser, true);

    g_autoptr(GMimeObject) object = g_mime_parser_construct_part(parser, NULL);
    blob_cursor_clear(&reading->cursor);
    if (reading->error)
        return fail_with(error, &reading->error);
    return (object && !reading->disagrees && reading->found == reading->expected
            && has_same_type_and_encoding(object, wrapper))
        || fail(error, ERROR_MALFORMED, "some mail programs would find other parts in the message");
}

bool smime_gmime_check_multipart(const SmimeEntity *wrapper, const SmimeSecurityMultipart *multipart,
                                 GError **error)
{
    g_autoptr(GPtrArray) pieces = g_ptr_array_new_with_free_func((GDestroyNotify)blob_unref);
    Blob *body = wrapper->body, *header = header_of(wrapper);
    Reading reading = {.expected = 2};

    g_ptr_array_add(pieces, header);
    g_ptr_array_add(pieces, blob_slice(body, 0, multipart->offsets[0]));
    g_ptr_array_add(pieces, blob_new_copy(OPAQUE_HEADER, strlen(OPAQUE_HEADER)));
    g_ptr_array_add(pieces, blob_slice(body, multipart->offsets[0], blob_size(body) - multipart->offsets[0]));
    for (size_t i = 0; i < G_N_ELEMENTS(reading.ends); i++)
        reading.ends[i] = blob_size(header) + strlen(OPAQUE_HEADER) + multipart->offsets[i]
            + blob_size(multipart->parts[i]);
    return check_with_gmime(wrapper, pieces, &reading, error);
}

bool smime_gmime_check_leaf(const SmimeEntity *wrapper, GError **error)
{
    g_autoptr(GPtrArray) pieces = g_ptr_array_new_with_free_func((GDestroyNotify)blob_unref);
    Blob *header = header_of(wrapper);
    Reading reading = {.ends = {blob_size(header) + blob_size(wrapper->body)}, .expected = 1};

    g_ptr_array_add(pieces, header);
    g_ptr_array_add(pieces, blob_ref(wrapper->body));
    return check_with_gmime(wrapper, pieces, &reading, error);
}
