#include "base/base64.h"
#include "tests/unit/base/support.h"

/* RFC 4648 10. */
static const char *const vectors[][2] = {{"f", "Zg=="},        {"fo", "Zm8="},        {"foo", "Zm9v"},
                                         {"foob", "Zm9vYg=="}, {"fooba", "Zm9vYmE="}, {"foobar", "Zm9vYmFy"}};

static void test_standard_vectors_hold_in_any_chunking(void)
{
    for (size_t i = 0; i < G_N_ELEMENTS(vectors); i++) {
        g_autofree char *mime = g_strconcat(vectors[i][1], "\r\n", NULL);
        g_autofree char *pem = g_strconcat(vectors[i][1], "\n", NULL);

        assert_filter(base64_mime_encoder_new, vectors[i][0], mime);
        assert_filter(base64_pem_encoder_new, vectors[i][0], pem);
        assert_filter(base64_decoder_new, mime, vectors[i][0]);
    }
    assert_filter(base64_mime_encoder_new, "", "");
    assert_filter(base64_decoder_new, "", "");
}

static void test_missing_split_or_surplus_padding_changes_nothing(void)
{
    static const char *const paddings[] = {"", "=", "==", "=\r\n=", "===", "====", "======\n"};

    for (size_t i = 0; i < G_N_ELEMENTS(vectors); i++) {
        for (size_t j = 0; j < G_N_ELEMENTS(paddings); j++) {
            int bare = (int)strcspn(vectors[i][1], "=");
            g_autofree char *text = g_strdup_printf("%.*s%s", bare, vectors[i][1], paddings[j]);

            assert_filter(base64_decoder_new, text, vectors[i][0]);
        }
    }
}

static void test_pieces_that_were_padded_one_by_one_are_joined(void)
{
    assert_filter(base64_decoder_new, "Zg==Zm8=\r\nZm9v", "ffofoo");
}

static void test_every_byte_outside_the_alphabet_is_passed_over(void)
{
    for (int byte = 0; byte < 256; byte++) {
        const char text[] = {'Z', 'm', (char)byte, '9', 'v'};

        if (g_ascii_isalnum(byte) || byte == '+' || byte == '/' || byte == '=')
            continue;
        g_autoptr(Blob) blob = blob_new_copy(text, sizeof text);
        g_autoptr(Blob) decoded = base64_decode(blob, NULL);
        assert_text(decoded, "foo");
    }
}

static void assert_agrees_with_glib(Sink *(*encoder_new)(Sink *), int columns, const char *end, size_t size)
{
    static const size_t chunks[] = {1, 47, 57, 8191, 1 << 20};
    g_autofree uint8_t *data = seeded_bytes(size);
    g_autofree char *flat = g_base64_encode(data, size);
    g_autoptr(GString) lines = g_string_new(NULL);

    for (size_t at = 0, length = strlen(flat); at < length; at += columns)
        g_string_append(g_string_append_len(lines, flat + at, MIN((size_t)columns, length - at)), end);
    for (size_t i = 0; i < G_N_ELEMENTS(chunks); i++) {
        g_autoptr(Blob) encoded = filtered(encoder_new, data, size, chunks[i]);
        g_autoptr(Blob) decoded = filtered(base64_decoder_new, lines->str, lines->len, chunks[i]);

        assert_text(encoded, lines->str);
        assert_blob(decoded, data, size);
    }
}

static void test_long_content_agrees_with_glib_in_full_lines(void)
{
    static const size_t sizes[] = {47, 48, 49, 56, 57, 58, 114, 6144, 40000};

    for (size_t i = 0; i < G_N_ELEMENTS(sizes); i++) {
        assert_agrees_with_glib(base64_mime_encoder_new, 76, "\r\n", sizes[i]);
        assert_agrees_with_glib(base64_pem_encoder_new, 64, "\n", sizes[i]);
    }
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    ADD_TEST(standard_vectors_hold_in_any_chunking);
    ADD_TEST(missing_split_or_surplus_padding_changes_nothing);
    ADD_TEST(pieces_that_were_padded_one_by_one_are_joined);
    ADD_TEST(every_byte_outside_the_alphabet_is_passed_over);
    ADD_TEST(long_content_agrees_with_glib_in_full_lines);
    return g_test_run();
}
