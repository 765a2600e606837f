#include "asn/stream.h"
#include "asn/writer.h"
#include "base/text.h"

#include <string.h>

static AsnBytes unhex(AsnArena *arena, const char *hex)
{
    GByteArray *bytes = g_byte_array_new();

    for (; *hex; hex += *hex == ' ' ? 1 : 2) {
        uint8_t byte = *hex == ' ' ? 0 : g_ascii_xdigit_value(hex[0]) * 16 + g_ascii_xdigit_value(hex[1]);
        g_byte_array_append(bytes, &byte, *hex != ' ');
    }
    return asn_arena_keep_bytes(arena, g_byte_array_free_to_bytes(bytes));
}

static void assert_hex(AsnBytes bytes, const char *expected)
{
    g_autofree char *hex = text_hex(bytes.data, bytes.size);

    g_assert_cmpstr(hex, ==, expected);
}

static GBytes *stream_string(AsnBytes ber, AsnArena *arena, GError **error)
{
    g_autoptr(Blob) blob = blob_new_copy(ber.data, ber.size);
    g_autoptr(AsnStream) in = asn_stream_new(blob, arena);
    Blob *value;

    return asn_stream_read_string(in, ASN_OCTET_STRING, &value, error) && asn_stream_end(in, error)
        ? blob_load(value, error)
        : NULL;
}

static void test_both_readers_join_a_string_in_any_ber_form(void)
{
    static const char *const forms[] = {
        "04 03 616263",
        "04 83 000003 616263",
        "24 07 04 01 61 04 02 6263",
        "24 80 04 00 04 03 616263 0000",
        "24 80 24 80 04 01 61 0000 24 04 04 02 6263 0000",
    };
    g_autoptr(AsnArena) arena = asn_arena_new(8);

    for (size_t i = 0; i < G_N_ELEMENTS(forms); i++) {
        AsnReader in = asn_reader(unhex(arena, forms[i]), arena);
        g_autoptr(GBytes) streamed = stream_string(in.rest, arena, NULL);
        AsnBytes value;

        g_assert_true(asn_read_octets(&in, &value, NULL) && asn_end(&in, NULL));
        assert_hex(value, "616263");
        assert_hex(asn_bytes_of(streamed), "616263");
    }
}

static void test_both_readers_name_the_offset_and_what_they_expected(void)
{
    static const struct {
        const char *ber, *message;
    } cases[] = {
        {"", "at offset 0: expected OCTET STRING, found no further element"},
        {"04", "at offset 0: expected a tag and a length, but the data ends"},
        {"04 82 01", "at offset 0: expected a tag and a length, but the data ends"},
        {"04 05 6162", "at offset 0: expected 5 bytes of contents, but only 2 follow"},
        {"04 88 ffffffffffffffff", "at offset 0: expected a length, found an impossibly large one"},
        {"04 80 61 0000", "at offset 0: expected a definite length on a primitive element"},
        {"24 03 02 01 05", "at offset 2: expected OCTET STRING, found INTEGER"},
        {"24 03 04 02 61 62", "at offset 2: expected 2 bytes of contents, but only 1 follow"},
        {"24 80 04 01 61", "at offset 5: expected a tag and a length, but the data ends"},
        {"24 80 04 01 61 00 01 00", "at offset 5: expected an element, found a zero tag"},
        {"a3 00", "at offset 0: expected OCTET STRING, found [3]"},
    };
    g_autoptr(AsnArena) arena = asn_arena_new(8);

    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        AsnReader in = asn_reader(unhex(arena, cases[i].ber), arena);
        g_autoptr(GError) streamed = NULL;
        g_autoptr(GError) read = NULL;
        AsnBytes value;

        g_assert_null(stream_string(in.rest, arena, &streamed));
        g_assert_false(asn_read_octets(&in, &value, &read));
        g_assert_error(read, ERROR_DOMAIN, ERROR_MALFORMED);
        g_assert_cmpstr(read->message, ==, cases[i].message);
        g_assert_cmpstr(streamed->message, ==, cases[i].message);
    }
}

static void test_nesting_past_the_limit_is_refused(void)
{
    static const char *const forms[] = {"24 80 24 80 24 80 0000 0000 0000", "24 04 24 02 24 00"};

    for (size_t i = 0; i < G_N_ELEMENTS(forms); i++) {
        for (unsigned limit = 2; limit <= 3; limit++) {
            g_autoptr(AsnArena) arena = asn_arena_new(limit);
            g_autoptr(GError) error = NULL;
            AsnReader in = asn_reader(unhex(arena, forms[i]), arena);
            g_autoptr(GBytes) streamed = stream_string(in.rest, arena, NULL);
            AsnBytes value;

            g_assert_cmpint(asn_read_octets(&in, &value, &error), ==, limit == 3);
            g_assert_cmpint(error_is(error, ERROR_LIMIT), ==, limit == 2);
            g_assert_cmpint(streamed != NULL, ==, limit == 3);
        }
    }
}

static void test_only_padding_may_follow_an_object(void)
{
    g_autoptr(AsnArena) arena = asn_arena_new(8);
    g_autoptr(GBytes) padded = stream_string(unhex(arena, "04 01 61 0d0a 0000"), arena, NULL);

    g_assert_nonnull(padded);
    g_assert_null(stream_string(unhex(arena, "04 01 61 0d0a 62"), arena, NULL));
}

static void test_bad_values_are_refused(void)
{
    static const char *const numbers[] = {"02 00", "02 01 80", "02 05 0080000000"};
    static const char *const oids[] = {"06 00", "06 02 2a86", "06 03 2a8001"};
    g_autoptr(AsnArena) arena = asn_arena_new(8);
    AsnReader bits = asn_reader(unhex(arena, "03 02 01 fe"), arena);
    AsnReader date = asn_reader(unhex(arena, "17 0d 3236303233303030303030305a"), arena);
    const char *oid;
    unsigned number;
    AsnBytes bytes;
    int64_t time;

    for (size_t i = 0; i < G_N_ELEMENTS(numbers); i++) {
        AsnReader number_in = asn_reader(unhex(arena, numbers[i]), arena);
        AsnReader oid_in = asn_reader(unhex(arena, oids[i]), arena);

        g_assert_false(asn_read_uint(&number_in, &number, NULL));
        g_assert_false(asn_read_oid(&oid_in, &oid, NULL));
    }
    g_assert_false(asn_read_bits(&bits, &bytes, NULL));
    g_assert_false(asn_read_time(&date, &time, NULL));
}

static void test_values_are_written_as_der(void)
{
    g_autoptr(AsnWriter) out = asn_writer_new();

    asn_open(out, ASN_SET);
    asn_write_oid(out, "1.2.840.113549");
    asn_write_uint(out, 256);
    asn_write_uint(out, 128);
    asn_write_null(out);
    asn_write_uint(out, 127);
    asn_write_uint(out, 0);
    asn_close_sorted(out);
    assert_hex(asn_writer_bytes(out),
               "3118"
               "020100"
               "02017F"
               "02020080"
               "02020100"
               "0500"
               "06062A864886F70D");
}

static void test_times_are_utctime_through_2049(void)
{
    static const struct {
        int64_t time;
        const char *der;
    } cases[] = {{2524607999,
                  "\x17\x0d"
                  "491231235959Z"},
                 {2524608000,
                  "\x18\x0f"
                  "20500101000000Z"},
                 {-631152000,
                  "\x17\x0d"
                  "500101000000Z"},
                 {-631152001,
                  "\x18\x0f"
                  "19491231235959Z"}};

    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(AsnWriter) out = asn_writer_new();
        g_autoptr(AsnArena) arena = asn_arena_new(1);
        int64_t time;

        asn_write_time(out, cases[i].time);

        AsnReader in = asn_reader(asn_writer_bytes(out), arena);
        g_assert_cmpmem(in.rest.data, in.rest.size, cases[i].der, strlen(cases[i].der));
        g_assert_true(asn_read_time(&in, &time, NULL));
        g_assert_cmpint(time, ==, cases[i].time);
    }
}

static GBytes *write_around(AsnBytes content, bool as_blob)
{
    g_autoptr(AsnWriter) out = asn_writer_new();
    g_autoptr(Blob) blob = blob_new_copy(content.data, content.size);

    asn_open(out, ASN_SEQUENCE);
    asn_write_uint(out, 1);
    asn_open(out, ASN_FIELD(0));
    if (as_blob)
        asn_write_blob(out, ASN_OCTET_STRING, blob);
    else
        asn_write_octets(out, content);
    asn_close(out);
    asn_write_null(out);
    asn_close(out);

    g_autoptr(Blob) whole = asn_writer_finish(out, NULL);
    return blob_load(whole, NULL);
}

static void test_a_blob_is_written_like_the_same_bytes_in_memory(void)
{
    static const size_t edges[] = {10, 128, 256, 65536};
    g_autofree uint8_t *content = g_malloc0(65540);

    for (size_t i = 0; i < G_N_ELEMENTS(edges); i++) {
        for (size_t size = edges[i] - 10; size <= edges[i] + 1; size++) {
            g_autoptr(GBytes) streamed = write_around((AsnBytes){content, size}, true);
            g_autoptr(GBytes) held = write_around((AsnBytes){content, size}, false);

            g_assert_true(g_bytes_equal(streamed, held));
        }
    }
}

#define ADD(test) g_test_add_func("/asn/" #test, test_##test)

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    ADD(both_readers_join_a_string_in_any_ber_form);
    ADD(both_readers_name_the_offset_and_what_they_expected);
    ADD(nesting_past_the_limit_is_refused);
    ADD(only_padding_may_follow_an_object);
    ADD(bad_values_are_refused);
    ADD(values_are_written_as_der);
    ADD(times_are_utctime_through_2049);
    ADD(a_blob_is_written_like_the_same_bytes_in_memory);
    return g_test_run();
}
