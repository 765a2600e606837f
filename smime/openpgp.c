#include "smime/openpgp.h"

#include "base/base64/base64.h"
#include "base/spool.h"
#include "base/text.h"
#include "smime/kind.h"
#include "smime/mime/header.h"
#include "smime/mime/security_multipart.h"
#include "smime/mime/transfer_encoding.h"
#include "smime/unprotected_text.h"

#include <string.h>

enum {
    ARMOUR_LINE_MAX = 1000,
    ARMOUR_HEADERS_MAX = 8,
    CONTROL_PART_MAX = 64
};

/* RFC 9580 5; 20 is GnuPG's OCB packet. */
enum {
    TAG_PUBLIC_SESSION_KEY = 1,
    TAG_PASSWORD_SESSION_KEY = 3,
    TAG_ENCRYPTED = 9,
    TAG_MARKER = 10,
    TAG_ENCRYPTED_PROTECTED = 18,
    TAG_ENCRYPTED_OCB = 20
};

/* In this file, ERROR_MALFORMED means that the mail is not OpenPGP ciphertext. */
static bool require(bool condition, GError **error)
{
    return condition || fail(error, ERROR_MALFORMED, "this is not OpenPGP ciphertext");
}

static bool at_end(const BlobCursor *cursor)
{
    return cursor->offset >= blob_size(cursor->blob);
}

static bool read_number(BlobCursor *cursor, size_t width, uint64_t *number, GError **error)
{
    const uint8_t *data;
    size_t size;

    if (!blob_cursor_peek(cursor, width, &data, &size, error) || !require(size >= width, error))
        return false;
    *number = 0;
    for (size_t i = 0; i < width; i++)
        *number = *number << 8 | data[i];
    cursor->offset += width;
    return true;
}

/* RFC 9580 4.2.1. */
static bool skip_body(BlobCursor *cursor, GError **error)
{
    uint64_t first, length;

    for (;;) {
        if (!read_number(cursor, 1, &first, error))
            return false;
        if (first < 224 || first == 255)
            break;
        cursor->offset += UINT64_C(1) << (first & 31);
    }
    length = first;
    if (first >= 192 && !read_number(cursor, first == 255 ? 4 : 1, &length, error))
        return false;
    cursor->offset += first >= 192 && first < 224 ? ((first - 192) << 8) + length + 192 : length;
    return true;
}

static bool skip_packet(BlobCursor *cursor, unsigned *tag, GError **error)
{
    uint64_t first, length;

    if (!read_number(cursor, 1, &first, error) || !require(first & 0x80, error))
        return false;
    *tag = first & 0x40 ? first & 0x3f : first >> 2 & 0x0f;
    if (first & 0x40)
        return skip_body(cursor, error);
    /* The legacy format of RFC 9580 4.2.2. */
    length = blob_size(cursor->blob) - cursor->offset;
    if ((first & 3) != 3 && !read_number(cursor, (size_t)1 << (first & 3), &length, error))
        return false;
    cursor->offset += length;
    return true;
}

/* The same armour is also used for messages that are only signed or compressed, which anybody can read. */
static bool check_packets(const Blob *packets, GError **error)
{
    g_auto(BlobCursor) cursor = BLOB_CURSOR(packets);
    unsigned tag;

    do {
        if (!skip_packet(&cursor, &tag, error))
            return false;
    } while (tag == TAG_PUBLIC_SESSION_KEY || tag == TAG_PASSWORD_SESSION_KEY || tag == TAG_MARKER);
    return require((tag == TAG_ENCRYPTED || tag == TAG_ENCRYPTED_PROTECTED || tag == TAG_ENCRYPTED_OCB)
                       && cursor.offset == blob_size(packets),
                   error);
}

/* The next line that is not blank, without its outer blanks; empty at the end. */
static bool read_line(BlobCursor *cursor, char line[ARMOUR_LINE_MAX + 1], GError **error)
{
    for (line[0] = '\0'; !line[0] && !at_end(cursor);) {
        const uint8_t *data;
        size_t size;

        if (!blob_cursor_peek(cursor, ARMOUR_LINE_MAX + 1, &data, &size, error))
            return false;
        const uint8_t *lf = memchr(data, '\n', size);
        size = lf ? (size_t)(lf + 1 - data) : size;
        if (!require(size <= ARMOUR_LINE_MAX && !memchr(data, '\0', size), error))
            return false;
        memcpy(line, data, size);
        line[size] = '\0';
        g_strstrip(line);
        cursor->offset += size;
    }
    return true;
}

/* Anybody can read the armour headers, so they must be short: enough for a program's name and web address. */
static bool is_armour_header(const char *line)
{
    static TextPattern header = {"^(?:Version|Comment|Charset|MessageID):[ -~]{0,100}\\z"};

    return text_has_pattern(line, &header);
}

static bool is_base64(const char *line)
{
    return *line && !line[strspn(line, G_CSET_A_2_Z G_CSET_a_2_z G_CSET_DIGITS "+/=")];
}

static bool is_checksum(const char *line)
{
    return line[0] == '=' && strlen(line) == 5 && is_base64(line);
}

/* RFC 9580 6.2. */
static bool read_armour(const Blob *text, Sink *decoder, GError **error)
{
    g_auto(BlobCursor) cursor = BLOB_CURSOR(text);
    char line[ARMOUR_LINE_MAX + 1];
    bool ok = read_line(&cursor, line, error)
        && require(g_str_equal(line, "-----BEGIN PGP MESSAGE-----"), error)
        && read_line(&cursor, line, error);

    for (unsigned i = 0; ok && i < ARMOUR_HEADERS_MAX && is_armour_header(line); i++)
        ok = read_line(&cursor, line, error);
    while (ok && is_base64(line) && !is_checksum(line)) {
        sink_print(decoder, line);
        ok = read_line(&cursor, line, error);
    }
    return ok && (!is_checksum(line) || read_line(&cursor, line, error))
        && require(g_str_equal(line, "-----END PGP MESSAGE-----"), error) && read_line(&cursor, line, error)
        && require(!line[0], error) && sink_finish(decoder, error);
}

static Blob *decode_as(const SmimeEntity *entity, const char *type, const char *subtype, GError **error)
{
    g_autoptr(GMimeContentType) actual = smime_entity_type(entity);

    if (!smime_check_type_and_encoding(entity, error)
        || !require(g_mime_content_type_is_type(actual, type, subtype), error))
        return NULL;
    return smime_entity_decode(entity, error);
}

static bool check_message(const SmimeEntity *entity, const char *type, const char *subtype, GError **error)
{
    g_autoptr(Blob) text = decode_as(entity, type, subtype, error);
    g_autoptr(Sink) spool = spool_new();
    g_autoptr(Sink) decoder = base64_decoder_new(spool);
    g_autoptr(Blob) packets = text && read_armour(text, decoder, error) ? spool_finish(spool, error) : NULL;

    return packets && check_packets(packets, error);
}

static bool check_control(Blob *bytes, GError **error)
{
    g_autoptr(SmimeEntity) part = smime_entity_parse(bytes, error);
    bool only_usual_text =
        part && smime_check_header_text(part, error) && smime_check_wrapper_text(part, error);
    g_autoptr(Blob) body = only_usual_text ? decode_as(part, "application", "pgp-encrypted", error) : NULL;
    char text[CONTROL_PART_MAX + 1] = "";

    return body && require(blob_size(body) <= CONTROL_PART_MAX, error)
        && blob_read(body, 0, text, blob_size(body), error)
        && require(strlen(text) == blob_size(body) && g_ascii_strcasecmp(g_strstrip(text), "Version: 1") == 0,
                   error);
}

/* RFC 3156 4. */
static bool check_multipart_encrypted(const SmimeEntity *message, GError **error)
{
    g_auto(SmimeSecurityMultipart) multipart = {0};

    if (!smime_security_multipart_split(message, &multipart, error)
        || !check_control(multipart.parts[0], error))
        return false;
    g_autoptr(SmimeEntity) part = smime_entity_parse(multipart.parts[1], error);

    return part && check_message(part, "application", "octet-stream", error);
}

bool smime_is_pgp_ciphertext(const SmimeEntity *message, bool *is, GError **error)
{
    g_autoptr(GError) cause = NULL;

    *is = smime_kind(message) == SMIME_KIND_PGP_ENCRYPTED ? check_multipart_encrypted(message, &cause)
                                                          : check_message(message, "text", "plain", &cause);
    *is = *is && smime_check_wrapper_text(message, &cause);
    return *is || error_is(cause, ERROR_MALFORMED) || fail_with(error, &cause);
}
