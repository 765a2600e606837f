#include "smime/mime/byte_scan.h"
#include "tests/unit/base/support.h"

static SmimeByteScan survey_in_pieces(const GString *text, size_t piece)
{
    g_autoptr(GPtrArray) pieces = g_ptr_array_new_with_free_func((GDestroyNotify)blob_unref);
    SmimeByteScan scan;

    for (size_t at = 0; at < text->len; at += piece)
        g_ptr_array_add(pieces, blob_new_copy(text->str + at, MIN(piece, text->len - at)));

    g_autoptr(Blob) blob = blob_new_joined(pieces);
    g_assert_true(smime_byte_scan(blob, &scan, NULL));
    return scan;
}

static void assert_finds(const char *line, size_t size, unsigned expected)
{
    g_autoptr(GString) text = g_string_new("\r\n\r\n");

    g_string_append(g_string_append_len(text, line, (ssize_t)size), "\r\n\r\n");
    g_assert_cmphex(survey_in_pieces(text, text->len).found, ==, expected);
    g_assert_cmphex(survey_in_pieces(text, 1).found, ==, expected);
}

static void test_each_finding_is_made_alone(void)
{
    g_autofree char *long_line = g_strnfill(SMIME_LINE_MAX + 1, 'x');

    assert_finds("", 0, 0);
    assert_finds("From", 4, SMIME_HAS_TEXT);
    assert_finds("From x", 6, SMIME_HAS_TEXT | SMIME_HAS_FROM_LINE);
    assert_finds("\x80", 1, SMIME_HAS_TEXT | SMIME_HAS_8BIT);
    assert_finds("\0", 1, SMIME_HAS_TEXT | SMIME_HAS_NUL);
    assert_finds("\r", 1, SMIME_HAS_BARE_CR);
    assert_finds("\n", 1, SMIME_HAS_BARE_LF);
    assert_finds(" ", 1, SMIME_HAS_TRAILING_BLANK);
    assert_finds("\t", 1, SMIME_HAS_TRAILING_BLANK);
    assert_finds(long_line, SMIME_LINE_MAX, SMIME_HAS_TEXT);
    assert_finds(long_line, SMIME_LINE_MAX + 1, SMIME_HAS_TEXT | SMIME_HAS_LONG_LINE);
}

static void test_whole_lines_give_what_single_bytes_give(void)
{
    static const char *const words[] = {"\r\n", "\r\n", "x",  "From ", "Fr", " ",
                                        "\t",   "\xff", "\n", "",      "\r"};
    g_autoptr(GRand) random = g_rand_new_with_seed(8);

    for (int round = 0; round < 3000; round++) {
        g_autoptr(GString) text = g_string_new(NULL);
        int kinds = g_rand_int_range(random, 3, G_N_ELEMENTS(words) + 1);

        for (int count = g_rand_int_range(random, 1, 40); count > 0; count--) {
            const char *word = words[g_rand_int_range(random, 0, kinds)];

            g_string_append_len(text, word, (ssize_t)MAX(strlen(word), 1));
        }

        SmimeByteScan slow = survey_in_pieces(text, 1);
        SmimeByteScan fast = survey_in_pieces(text, g_rand_int_range(random, 2, 100));
        g_assert_cmphex(fast.found, ==, slow.found);
        g_assert_cmpuint(fast.high_bytes, ==, slow.high_bytes);
    }
}

static void test_every_high_byte_of_a_long_text_is_counted(void)
{
    g_autofree char *line = g_strnfill(20000, '\xff');
    g_autoptr(GString) text = g_string_new(NULL);

    g_string_printf(text, "\n%s\n", line);
    g_assert_cmpuint(survey_in_pieces(text, text->len).high_bytes, ==, 20000);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    ADD_TEST(each_finding_is_made_alone);
    ADD_TEST(whole_lines_give_what_single_bytes_give);
    ADD_TEST(every_high_byte_of_a_long_text_is_counted);
    return g_test_run();
}
