#include "smime/mime/base64_check.h"

typedef enum {
    BEFORE_DIGITS,
    IN_LINE,
    AFTER_BLANK,
    AFTER_LINE,
    AFTER_DIGITS, /* padding or an empty line has ended the digits */
    IMPURE,
} Base64Place;

static bool is_digit(uint8_t c)
{
    return g_ascii_isalnum(c) || c == '+' || c == '/';
}

static Base64Place place_after(Base64Place place, uint8_t c)
{
    if (is_digit(c))
        return place == AFTER_BLANK || place == AFTER_DIGITS ? IMPURE : IN_LINE;
    if (c == '=')
        return AFTER_DIGITS;
    if (c == '\n' && place != BEFORE_DIGITS)
        return place == IN_LINE || place == AFTER_BLANK ? AFTER_LINE : AFTER_DIGITS;
    if (c == ' ' || c == '\t' || c == '\r' || c == '\n')
        return place == IN_LINE ? AFTER_BLANK : place;
    return IMPURE;
}

bool smime_base64_is_pure(const Blob *text, bool *is, GError **error)
{
    g_auto(BlobCursor) cursor = BLOB_CURSOR(text);
    Base64Place place = BEFORE_DIGITS;

    while (place != IMPURE && cursor.offset < blob_size(text)) {
        const uint8_t *data;
        size_t size;

        if (!blob_cursor_peek(&cursor, 1, &data, &size, error))
            return false;
        for (size_t i = 0; i < size && place != IMPURE; i++)
            place = place_after(place, data[i]);
        cursor.offset += size;
    }
    *is = place != IMPURE;
    return true;
}

bool smime_base64_ends_after(const Blob *text, uint64_t bytes, bool *ends, GError **error)
{
    g_auto(BlobCursor) cursor = BLOB_CURSOR(text);
    uint64_t digits = (bytes * 4 + 2) / 3;

    *ends = true;
    while (cursor.offset < blob_size(text)) {
        const uint8_t *data;
        size_t size;

        if (!blob_cursor_peek(&cursor, 1, &data, &size, error))
            return false;
        for (size_t i = 0; i < size; i++) {
            if (digits == 0) {
                *ends = !is_digit(data[i]);
                return true;
            }
            digits -= is_digit(data[i]);
        }
        cursor.offset += size;
    }
    return true;
}
