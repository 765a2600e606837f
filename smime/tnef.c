#include "smime/tnef.h"

#include <string.h>

#define SMIME_CLASS "IPM.Note.SMIME" /* MS-OXOSMIME: encrypted, or with an opaque signature */

enum {
    SIGNATURE = 0x223e9f78,
    MESSAGE_CLASS = 0x00078008,
    ATTACHMENT_DATA = 0x0006800f,
};

/* The sizes of fields, in bytes. */
enum {
    KEY_SIZE = 2,
    LEVEL_SIZE = 1,
    CHECKSUM_SIZE = 2,
};

bool smime_is_tnef(GMimeContentType *type)
{
    const char *name = g_mime_content_type_get_parameter(type, "name");

    return g_mime_content_type_is_type(type, "application", "ms-tnef")
        || g_mime_content_type_is_type(type, "application", "vnd.ms-tnef")
        || (name && g_ascii_strcasecmp(name, "winmail.dat") == 0);
}

/* Bytes after the end are read as zeros. */
static bool read_bytes(BlobCursor *cursor, void *bytes, size_t count, GError **error)
{
    const uint8_t *data;
    size_t size = 0;

    memset(bytes, 0, count);
    if (cursor->offset < blob_size(cursor->blob) && !blob_cursor_peek(cursor, count, &data, &size, error))
        return false;
    if (size > 0)
        memcpy(bytes, data, MIN(size, count));
    cursor->offset += count;
    return true;
}

static bool read_number(BlobCursor *cursor, uint32_t *number, GError **error)
{
    bool done = read_bytes(cursor, number, sizeof *number, error);

    *number = GUINT32_FROM_LE(*number);
    return done;
}

bool smime_tnef_find_cms(Blob *tnef, Blob **object, GError **error)
{
    g_auto(BlobCursor) cursor = BLOB_CURSOR(tnef);
    char class[sizeof SMIME_CLASS] = "";
    uint32_t signature, attribute, length;

    *object = NULL;
    if (!read_number(&cursor, &signature, error))
        return false;
    for (uint64_t next = cursor.offset + KEY_SIZE; signature == SIGNATURE && next < blob_size(tnef);) {
        cursor.offset = next + LEVEL_SIZE;
        if (!read_number(&cursor, &attribute, error) || !read_number(&cursor, &length, error))
            return false;
        next = cursor.offset + length + CHECKSUM_SIZE;
        if (attribute == MESSAGE_CLASS && !read_bytes(&cursor, class, sizeof class, error))
            return false;
        if (attribute != ATTACHMENT_DATA)
            continue;
        if (g_ascii_strncasecmp(class, SMIME_CLASS, sizeof class) == 0 && cursor.offset < blob_size(tnef))
            *object = blob_slice(tnef, cursor.offset, MIN(length, blob_size(tnef) - cursor.offset));
        break;
    }
    return true;
}
