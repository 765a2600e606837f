#include "asn/writer.h"

#include "base/openssl.h"
#include "base/spool.h"

#include <string.h>

typedef struct {
    size_t start;    /* offset of the contents; asn_close() inserts the length here */
    bool after_blob; /* it was opened after the Blob was written, so it does not contain the Blob */
} OpenElement;

struct AsnWriter {
    GByteArray *bytes;
    GArray *open;
    Blob *blob;
    size_t blob_at;
};

AsnWriter *asn_writer_new(void)
{
    AsnWriter *out = g_new0(AsnWriter, 1);

    out->bytes = g_byte_array_sized_new(256);
    out->open = g_array_new(false, false, sizeof(OpenElement));
    return out;
}

void asn_writer_free(AsnWriter *out)
{
    g_byte_array_unref(out->bytes);
    g_array_unref(out->open);
    g_clear_pointer(&out->blob, blob_unref);
    g_free(out);
}

static void write_byte(AsnWriter *out, uint8_t byte)
{
    g_byte_array_append(out->bytes, &byte, 1);
}

void asn_write_raw(AsnWriter *out, AsnBytes encoded)
{
    if (encoded.size > 0)
        g_byte_array_append(out->bytes, encoded.data, encoded.size);
}

void asn_write_retagged(AsnWriter *out, unsigned tag, AsnBytes element)
{
    write_byte(out, tag);
    asn_write_raw(out, (AsnBytes){element.data + 1, element.size - 1});
}

void asn_open(AsnWriter *out, unsigned tag)
{
    write_byte(out, tag);

    OpenElement open = {out->bytes->len, out->blob != NULL};
    g_array_append_val(out->open, open);
}

static OpenElement innermost(const AsnWriter *out)
{
    g_assert(out->open->len > 0);
    return g_array_index(out->open, OpenElement, out->open->len - 1);
}

void asn_close(AsnWriter *out)
{
    OpenElement open = innermost(out);
    bool holds_blob = out->blob && !open.after_blob;
    size_t buffered = out->bytes->len - open.start, size = 1;
    uint64_t length = buffered + (holds_blob ? blob_size(out->blob) : 0);

    for (uint64_t rest = length; length >= 0x80 && rest > 0; rest >>= 8)
        size++;
    g_byte_array_set_size(out->bytes, out->bytes->len + size);

    uint8_t *at = out->bytes->data + open.start;
    memmove(at + size, at, buffered);
    at[0] = size == 1 ? length : 0x80 | (size - 1);
    for (size_t i = size - 1; i > 0; i--, length >>= 8)
        at[i] = (uint8_t)length;
    if (holds_blob)
        out->blob_at += size;
    g_array_set_size(out->open, out->open->len - 1);
}

static int compare_elements(const void *first, const void *second)
{
    const AsnBytes *a = first, *b = second;

    /* No element is a prefix of another, as its length comes first. */
    return memcmp(a->data, b->data, MIN(a->size, b->size));
}

void asn_close_sorted(AsnWriter *out)
{
    size_t start = innermost(out).start;
    g_autoptr(AsnArena) arena = asn_arena_new(G_MAXUINT);
    GArray *elements = asn_arena_array(arena, sizeof(AsnBytes));
    GBytes *unsorted = g_bytes_new(out->bytes->data + start, out->bytes->len - start);
    AsnReader in = asn_reader(asn_arena_keep_bytes(arena, unsorted), arena);

    for (AsnBytes element; asn_read_element(&in, ASN_ANY, &element, NULL);)
        g_array_append_val(elements, element);
    g_assert(!asn_more(&in));
    g_array_sort(elements, compare_elements);
    g_byte_array_set_size(out->bytes, start);
    for (unsigned i = 0; i < elements->len; i++)
        asn_write_raw(out, g_array_index(elements, AsnBytes, i));
    asn_close(out);
}

void asn_write_string(AsnWriter *out, unsigned tag, AsnBytes value)
{
    asn_open(out, tag);
    asn_write_raw(out, value);
    asn_close(out);
}

void asn_write_octets(AsnWriter *out, AsnBytes value)
{
    asn_write_string(out, ASN_OCTET_STRING, value);
}

void asn_write_bits(AsnWriter *out, AsnBytes value)
{
    asn_open(out, ASN_BIT_STRING);
    write_byte(out, 0);
    asn_write_raw(out, value);
    asn_close(out);
}

void asn_write_magnitude(AsnWriter *out, AsnBytes number)
{
    while (number.size > 0 && number.data[0] == 0)
        number = (AsnBytes){number.data + 1, number.size - 1};
    asn_open(out, ASN_INTEGER);
    if (number.size == 0 || number.data[0] & 0x80)
        write_byte(out, 0);
    asn_write_raw(out, number);
    asn_close(out);
}

void asn_write_uint(AsnWriter *out, unsigned value)
{
    uint32_t number = GUINT32_TO_BE(value);

    asn_write_magnitude(out, (AsnBytes){(const uint8_t *)&number, sizeof number});
}

void asn_write_null(AsnWriter *out)
{
    asn_write_string(out, ASN_NULL, (AsnBytes){0});
}

void asn_write_oid(AsnWriter *out, const char *oid)
{
    ASN1_OBJECT *object = OBJ_txt2obj(oid, 1);

    g_assert(object);
    asn_write_string(out, ASN_OID, (AsnBytes){OBJ_get0_data(object), OBJ_length(object)});
    ASN1_OBJECT_free(object);
}

void asn_write_time(AsnWriter *out, int64_t time)
{
    g_autoptr(GDateTime) date = g_date_time_new_from_unix_utc(time);
    g_autofree char *text = g_date_time_format(date, "%0C%y%m%d%H%M%SZ");
    bool is_utc_time = g_date_time_get_year(date) >= 1950 && g_date_time_get_year(date) <= 2049;
    const char *digits = is_utc_time ? text + 2 : text;

    asn_write_string(out, is_utc_time ? ASN_UTC_TIME : ASN_GENERALIZED_TIME,
                     (AsnBytes){(const uint8_t *)digits, strlen(digits)});
}

void asn_write_blob(AsnWriter *out, unsigned tag, Blob *contents)
{
    g_assert(!out->blob);
    asn_open(out, tag);
    out->blob = blob_ref(contents);
    out->blob_at = out->bytes->len;
    asn_close(out);
}

AsnBytes asn_writer_bytes(const AsnWriter *out)
{
    g_assert(out->open->len == 0 && !out->blob);
    return (AsnBytes){out->bytes->data, out->bytes->len};
}

GBytes *asn_writer_copy(const AsnWriter *out)
{
    AsnBytes written = asn_writer_bytes(out);

    return g_bytes_new(written.data, written.size);
}

AsnReader asn_writer_reread(const AsnWriter *out, AsnArena *arena)
{
    return asn_reader(asn_arena_keep_bytes(arena, asn_writer_copy(out)), arena);
}

Blob *asn_writer_finish(const AsnWriter *out, GError **error)
{
    g_autoptr(Sink) spool = spool_new();

    g_assert(out->open->len == 0);
    sink_write(spool, out->bytes->data, out->blob_at);
    if (out->blob)
        spool_share(out->blob, spool);
    sink_write(spool, out->bytes->data + out->blob_at, out->bytes->len - out->blob_at);
    return spool_finish(spool, error);
}
