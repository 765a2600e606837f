#include "base/base64/base64.h"
#include "crypto/cpu.h"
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

static void test_every_byte_outside_the_alphabet_is_skipped(void)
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

static const char alphabet[] = G_CSET_A_2_Z G_CSET_a_2_z G_CSET_DIGITS "+/";

/* RFC 2045 6.8, bit by bit. */
static GByteArray *decoded_bit_by_bit(const GString *text)
{
    GByteArray *bytes = g_byte_array_new();
    unsigned count = 0;
    uint8_t byte = 0;

    for (size_t i = 0; i < text->len; i++) {
        const char *digit = text->str[i] ? strchr(alphabet, text->str[i]) : NULL;

        count = text->str[i] == '=' ? 0 : count;
        for (int bit = 5; digit && bit >= 0; bit--) {
            byte = (uint8_t)(byte << 1 | ((digit - alphabet) >> bit & 1));
            if (++count % 8 == 0)
                g_byte_array_append(bytes, &byte, 1);
        }
    }
    return bytes;
}

static void assert_decodes(const GString *text, size_t chunk)
{
    g_autoptr(GByteArray) expected = decoded_bit_by_bit(text);
    g_autofree char *exact = g_memdup2(text->str, text->len); /* for AddressSanitizer */
    g_autoptr(Blob) decoded = filtered(base64_decoder_new, exact, text->len, chunk);

    assert_blob(decoded, expected->data, expected->len);
}

static void test_every_byte_is_read_correctly_at_every_place_in_a_block(void)
{
    for (int byte = 0; byte < 256; byte++) {
        for (ssize_t place = 0; place < 64; place++) {
            g_autoptr(GString) text = g_string_append(g_string_new(alphabet), alphabet);

            assert_decodes(g_string_insert_c(text, place, (char)byte), text->len + 1);
        }
    }
}

static void test_lines_of_any_length_with_anything_between_them_are_decoded(void)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(64);

    for (int round = 0; round < 200; round++) {
        g_autoptr(GString) text = g_string_new("A");

        for (int lines = g_rand_int_range(random, 1, round < 5 ? 400 : 20); lines > 0; lines--) {
            for (int count = g_rand_int_range(random, 0, 40) * (round % 2 ? 4 : 3); count > 0; count--)
                g_string_append_c(text, alphabet[g_rand_int_range(random, 0, 64)]);
            for (int count = g_rand_int_range(random, 1, round % 5 ? 3 : 150); count > 0; count--)
                g_string_append_c(text, "\r\n =\xc1"[g_rand_int_range(random, 0, 6)]);
        }
        assert_decodes(text, round % 3 ? text->len : (size_t)g_rand_int_range(random, 1, 300));
    }
}

typedef struct {
    CpuLevel level;
    GTestFunc run;
} AtLevel;

static void run_at_level(const void *data)
{
    const AtLevel *test = data;

    g_assert_true(cpu_force(test->level));
    test->run();
}

static void add_at_each_level(const char *name, GTestFunc run)
{
    for (CpuLevel level = CPU_PORTABLE; level < CPU_LEVELS && cpu_force(level); level++) {
        g_autofree char *path = g_strdup_printf("/%s/%s", cpu_level_name(level), name);

        g_test_add_data_func_full(path, g_memdup2(&(AtLevel){level, run}, sizeof(AtLevel)), run_at_level,
                                  g_free);
    }
}

#define ADD_AT_EACH_LEVEL(name) add_at_each_level(#name, test_##name)

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    ADD_TEST(standard_vectors_hold_in_any_chunking);
    ADD_TEST(missing_split_or_surplus_padding_changes_nothing);
    ADD_TEST(pieces_that_were_padded_one_by_one_are_joined);
    ADD_TEST(every_byte_outside_the_alphabet_is_skipped);
    ADD_AT_EACH_LEVEL(long_content_agrees_with_glib_in_full_lines);
    ADD_AT_EACH_LEVEL(every_byte_is_read_correctly_at_every_place_in_a_block);
    ADD_AT_EACH_LEVEL(lines_of_any_length_with_anything_between_them_are_decoded);
    return g_test_run();
}
