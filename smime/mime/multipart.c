#include "smime/mime/multipart.h"

#include "base/lanes.h"
#include "smime/mime/byte_scan.h"

#include <string.h>

const char *smime_multipart_boundary(GMimeContentType *type)
{
    const char *boundary = g_mime_content_type_get_parameter(type, "boundary");

    if (!g_mime_content_type_is_type(type, "multipart", "*") || !boundary || !*boundary)
        return NULL;
    return strlen(boundary) <= SMIME_LINE_MAX - strlen("----") && !strpbrk(boundary, "\r\n") ? boundary
                                                                                             : NULL;
}

SmimeMultipart *smime_multipart_new(Blob *body, const char *boundary)
{
    SmimeMultipart *parts = g_new(SmimeMultipart, 1);

    *parts = (SmimeMultipart){
        .body = body, .cursor = BLOB_CURSOR(body), .needle = g_strconcat("\n--", boundary, NULL)};
    return parts;
}

void smime_multipart_free(SmimeMultipart *parts)
{
    if (!parts)
        return;
    blob_cursor_clear(&parts->cursor);
    blob_unref(parts->piece);
    g_free(parts->needle);
    g_free(parts);
}

/* A faster memmem() for a line break, two dashes and a boundary. It is fast because few lines start with a
 * dash, and no comparison goes past the end of its line. */
static const uint8_t *find(const uint8_t *data, size_t size, const char *text, size_t length)
{
    size_t at = 0;

    for (; at + sizeof(Lanes) + length <= size; at += sizeof(Lanes)) {
        Lanes starts =
            (Lanes)((lanes_load(data + at) == (uint8_t)text[0]) & (lanes_load(data + at + 1) == '-'));

        if (!lanes_any(starts))
            continue;
        for (size_t i = at; i < at + sizeof(Lanes); i++)
            if (data[i] == (uint8_t)text[0] && memcmp(data + i, text, length) == 0)
                return data + i;
    }
    return memmem(data + at, size - at, text, length);
}

/* Moves the cursor to the next occurrence of `text`, or to the end. */
static bool seek(BlobCursor *cursor, const char *text, bool *found, GError **error)
{
    size_t length = strlen(text), size;
    const uint8_t *data;

    while (blob_cursor_peek(cursor, length, &data, &size, error)) {
        const uint8_t *match = find(data, size, text, length);

        *found = match != NULL;
        if (match || size < length) {
            cursor->offset += match ? (size_t)(match - data) : size;
            return true;
        }
        cursor->offset += size - length + 1;
    }
    return false;
}

/* Skips `text` if it is at the cursor. */
static bool skip(BlobCursor *cursor, const char *text, bool *skipped, GError **error)
{
    size_t length = strlen(text), size;
    const uint8_t *data;

    if (!blob_cursor_peek(cursor, length, &data, &size, error))
        return false;
    *skipped = size >= length && memcmp(data, text, length) == 0;
    cursor->offset += *skipped ? length : 0;
    return true;
}

/* Reads what follows the boundary. If the line is not a delimiter, the cursor stays in that line. */
static bool read_line_end(SmimeMultipart *parts, GError **error)
{
    const uint8_t *data;
    size_t size, at;
    bool closes, after_cr = false;

    if (!skip(&parts->cursor, "--", &closes, error))
        return false;
    parts->padded = false;
    do {
        if (!blob_cursor_peek(&parts->cursor, 1, &data, &size, error))
            return false;
        for (at = 0; at < size && (data[at] == ' ' || data[at] == '\t' || data[at] == '\r'); at++) {
            parts->padded |= after_cr || data[at] != '\r';
            after_cr = data[at] == '\r';
        }
        parts->cursor.offset += at;
    } while (size > 0 && at == size);
    parts->break_after = size > 0 && data[at] == '\n';
    parts->cursor.offset += parts->break_after;
    if (size == 0 || parts->break_after)
        parts->delimiter = closes ? SMIME_DELIMITER_CLOSE : SMIME_DELIMITER_PART;
    else
        parts->lookalike = true;
    return true;
}

/* *end is the offset of the LF before the delimiter. If there is no such LF, it is the end of the piece. */
static bool find_delimiter(SmimeMultipart *parts, uint64_t *end, GError **error)
{
    bool found;

    *end = parts->start;
    parts->delimiter = SMIME_DELIMITER_NONE;
    parts->break_before = false;
    if (!skip(&parts->cursor, parts->needle + 1, &found, error) || (found && !read_line_end(parts, error)))
        return false;
    while (parts->delimiter == SMIME_DELIMITER_NONE) {
        if (!seek(&parts->cursor, parts->needle, &found, error))
            return false;
        *end = parts->cursor.offset;
        parts->break_before = found;
        if (!found)
            return true;
        parts->cursor.offset += strlen(parts->needle);
        if (!read_line_end(parts, error))
            return false;
    }
    return true;
}

bool smime_multipart_next(SmimeMultipart *parts, GError **error)
{
    uint64_t end;
    uint8_t last = 0;

    if (!find_delimiter(parts, &end, error))
        return false;
    if (parts->break_before && end > parts->start && !blob_read(parts->body, end - 1, &last, 1, error))
        return false;
    blob_unref(parts->piece);
    parts->piece = blob_slice(parts->body, parts->start, end - (last == '\r') - parts->start);
    parts->start = parts->cursor.offset;
    return true;
}

Blob *smime_multipart_rest(const SmimeMultipart *parts)
{
    return blob_slice(parts->body, parts->start, blob_size(parts->body) - parts->start);
}

bool smime_multipart_has_cr_delimiter(const SmimeMultipart *parts, bool *has, GError **error)
{
    g_auto(BlobCursor) cursor = BLOB_CURSOR(parts->body);
    g_autofree char *needle = g_strconcat("\r", parts->needle + 1, NULL);

    return seek(&cursor, needle, has, error);
}

GMimeContentType *smime_part_type(const SmimeEntity *part, bool in_digest)
{
    if (in_digest && !smime_entity_get(part, "Content-Type"))
        return g_mime_content_type_new("message", "rfc822");
    return smime_entity_type(part);
}

bool smime_count_part(SmimePartCounter *counter, unsigned depth, GError **error)
{
    if (depth > counter->limits->mime_depth)
        return fail(error, ERROR_LIMIT, "MIME parts are nested more than %u deep (max_mime_depth)",
                    counter->limits->mime_depth);
    if (counter->parts++ >= counter->limits->mime_parts)
        return fail(error, ERROR_LIMIT, "the message has more than %u MIME parts (max_mime_parts)",
                    counter->limits->mime_parts);
    return true;
}
