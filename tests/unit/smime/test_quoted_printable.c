#include "smime/mime/quoted_printable.h"
#include "tests/unit/smime/support.h"

static void test_encoder_escapes_what_relays_alter(void)
{
    assert_filter(smime_quoted_printable_encoder_new, "a=\xe9 \r\nFrom x\t\r\n--b\r\n.\r\n\n\r\r\nFrom\r",
                  "a=3D=E9=20\r\n=46rom x=09\r\n=2D-b\r\n=2E\r\n=0A=0D\r\nFrom=0D=\r\n");
}

static void test_decoder_keeps_faulty_escapes(void)
{
    assert_filter(smime_quoted_printable_decoder_new, "=41=e9=\r\na= \t\r\nb=\nc \r\n=",
                  "A\xe9"
                  "abc \r\n");
    assert_filter(smime_quoted_printable_decoder_new, "=G1 = 41 =4\r\n==41=4", "=G1 = 41 =4\r\n=A=4");
}

static void test_gmime_reads_back_every_byte_from_short_safe_lines(void)
{
    static const char *const atoms[] = {"From ", "--", " ", "\t",   "\r\n",
                                        "\r",    "\n", "=", "\xff", "abcdefghijklm"};
    g_autoptr(GRand) random = g_rand_new_with_seed(1);
    g_autoptr(GString) text = g_string_new(NULL);
    int state = 0;
    uint32_t saved = 0;

    while (text->len < 200000)
        g_string_append(text, atoms[g_rand_int_range(random, 0, G_N_ELEMENTS(atoms))]);
    g_autoptr(Blob) blob = filtered(smime_quoted_printable_encoder_new, text->str, text->len, 61);
    g_autofree char *encoded = text_of(blob);
    g_autofree uint8_t *decoded = g_malloc(blob_size(blob));
    size_t size =
        g_mime_encoding_quoted_decode_step((uint8_t *)encoded, blob_size(blob), decoded, &state, &saved);
    g_autoptr(Blob) ours = filtered(smime_quoted_printable_decoder_new, encoded, blob_size(blob), 7);

    g_assert_cmpmem(decoded, size, text->str, text->len);
    assert_text(ours, text->str);
    g_assert_false(g_regex_match_simple("[^\r\n]{77}|\nFrom |\n--|[ \t]\r|[^\r]\n|\r[^\n]", encoded, 0, 0));
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    smime_init();
    ADD_TEST(encoder_escapes_what_relays_alter);
    ADD_TEST(decoder_keeps_faulty_escapes);
    ADD_TEST(gmime_reads_back_every_byte_from_short_safe_lines);
    return g_test_run();
}
