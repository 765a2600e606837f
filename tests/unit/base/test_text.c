#include "base/text.h"
#include "tests/unit/base/support.h"

#include <glib/gstdio.h>

static GBytes *decode(const void *data, size_t size, GError **error)
{
    g_autoptr(GBytes) saved = g_bytes_new(data, size);

    return text_decode(saved, error);
}

static void test_text_reads_the_same_however_it_was_saved(void)
{
    static const char *const charsets[] = {"UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE"};

    for (size_t i = 0; i < G_N_ELEMENTS(charsets); i++) {
        for (int marked = g_str_has_prefix(charsets[i], "UTF-32"); marked <= 1; marked++) {
            size_t size;
            g_autofree char *saved = g_convert(marked ? "\ufeffkey=ключ\r\n" : "key=ключ\r\n", -1,
                                               charsets[i], "UTF-8", NULL, &size, NULL);
            g_autoptr(GBytes) text = decode(saved, size, NULL);

            g_assert_cmpstr(g_bytes_get_data(text, NULL), ==, "key=ключ\r\n");
        }
    }
}

static void test_unmarked_utf16_may_start_outside_ascii(void)
{
    g_autoptr(GBytes) little = decode("\x34\x04\x30\x04", 4, NULL);
    g_autoptr(GBytes) big = decode("\x04\x34\x04\x30", 4, NULL);

    g_assert_cmpstr(g_bytes_get_data(little, NULL), ==, "да");
    g_assert_cmpstr(g_bytes_get_data(big, NULL), ==, "да");
}

static void test_long_text_keeps_its_ends_and_whole_characters(void)
{
    g_autofree char *fits = text_shorten("абвгдеж", 14);
    g_autofree char *cut = text_shorten("абвгдеж", 11);

    g_assert_cmpstr(fits, ==, "абвгдеж");
    g_assert_cmpstr(cut, ==, "а[...]ж");
}

static void test_empty_file_and_lone_mark_are_empty_text(void)
{
    g_autoptr(GBytes) empty = decode("", 0, NULL);
    g_autoptr(GBytes) mark = decode("\xff\xfe", 2, NULL);

    g_assert_cmpstr(g_bytes_get_data(empty, NULL), ==, "");
    g_assert_cmpstr(g_bytes_get_data(mark, NULL), ==, "");
}

static void test_binary_and_damaged_text_are_refused(void)
{
    g_autoptr(GError) binary = NULL;
    g_autoptr(GError) damaged = NULL;

    g_assert_null(decode("abc\0d", 5, &binary));
    assert_failure(binary, ERROR_MALFORMED, "NUL");
    g_assert_null(decode("\xff\xfex\0y", 5, &damaged));
    assert_failure(damaged, ERROR_MALFORMED, "UTF-16LE");
}

static void test_file_is_read_whole_and_a_missing_one_is_named(void)
{
    static const size_t sizes[] = {0, 1, 8192, 50000};
    g_autofree char *directory = g_dir_make_tmp(NULL, NULL);
    g_autofree char *path = g_build_filename(directory, "file", NULL);
    g_autoptr(GError) error = NULL;

    for (size_t i = 0; i < G_N_ELEMENTS(sizes); i++) {
        g_autofree char *saved = g_strnfill(sizes[i], 'x');

        g_assert_true(g_file_set_contents(path, saved, -1, NULL));
        g_autoptr(GBytes) bytes = text_read_file(path, NULL);
        g_assert_cmpuint(g_bytes_get_size(bytes), ==, sizes[i]);
        g_assert_cmpstr(g_bytes_get_data(bytes, NULL), ==, saved);
    }
    g_assert_cmpint(g_remove(path), ==, 0);
    g_assert_null(text_read_file(directory, NULL));
    g_assert_cmpint(g_rmdir(directory), ==, 0);
    g_assert_null(text_read_file(path, &error));
    assert_failure(error, ERROR_SYSTEM, path);
}

static void test_untrusted_text_stays_on_one_line(void)
{
    static const char *const cases[][2] = {
        {"a\r\nb\x1b[0m\x7f", "a\\x0D\\x0Ab\\x1B[0m\\x7F"},
        {"Жук 中", "Жук 中"},
        {"\xff\xd0", "\\xFF\\xD0"},
        {"\xc2\x85", "\\xC2\\x85"},
        {"\xe2\x80\x8f", "\\xE2\\x80\\x8F"},
        {"\u2028\u2029", "\\xE2\\x80\\xA8\\xE2\\x80\\xA9"},
    };
    g_autofree char *ascii = text_ascii("Ж\n");

    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autofree char *printable = text_printable(cases[i][0]);

        g_assert_cmpstr(printable, ==, cases[i][1]);
    }
    g_assert_cmpstr(ascii, ==, "\\xD0\\x96\\x0A");
}

static void test_pattern_matches_whole_text_in_any_case(void)
{
    g_assert_true(text_matches("*@*.Bank.example", "bob@mx.bank.EXAMPLE"));
    g_assert_true(text_matches("*ТАЙН?*", "Это тайна"));
    g_assert_true(text_matches("*aab", "aaaab"));
    g_assert_true(text_matches("**", ""));
    g_assert_true(text_matches("a*b", "a\xff\nb"));
    g_assert_false(text_matches("*@bank.example", "bob@bank.example.org"));
    g_assert_false(text_matches("?", ""));
    g_assert_false(text_matches("", "a"));
}

static void test_long_text_is_normalised_as_if_in_one_piece(void)
{
    g_autoptr(GString) text = g_string_new(NULL);

    for (unsigned i = 0; i < 200; i++)
        g_string_append_printf(text, "%.*se\u0302\u0323\u1112\u1161\u11abйｶﾞ", i % 7, "abcdefg");
    for (GNormalizeMode mode = G_NORMALIZE_NFD; mode <= G_NORMALIZE_NFKC; mode++) {
        g_autofree char *whole = g_utf8_normalize(text->str, -1, mode);
        g_autofree char *pieced = text_normalize(text->str, mode);

        g_assert_cmpstr(pieced, ==, whole);
    }
}

static void test_date_is_the_day_in_utc(void)
{
    g_autofree char *date = text_date(1772409599);
    g_autofree char *far = text_date(INT64_MAX);

    g_assert_cmpstr(date, ==, "2026-03-01");
    g_assert_cmpstr(far, ==, "an impossible date");
}

static void test_duration_needs_a_unit_and_has_a_bound(void)
{
    static const struct {
        const char *text;
        int64_t seconds; /* negative if it is refused */
    } cases[] = {{"0", 0},       {"30s", 30},
                 {"15 m", 900},  {"4H", 14400},
                 {"2d", 172800}, {"", -1},
                 {"5", -1},      {"h", -1},
                 {"-1h", -1},    {"1.5h", -1},
                 {"1hh", -1},    {"3654d", -1},
                 {"0x", -1},     {"99999999999999999999s", -1}};

    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        int64_t seconds = -1;

        g_assert_cmpint(text_duration(cases[i].text, &seconds, NULL), ==, cases[i].seconds >= 0);
        g_assert_cmpint(seconds, ==, cases[i].seconds);
    }
}

static void test_equal_texts_are_interned_once_however_many_there_are(void)
{
    char text[16] = "first";
    const char *first = text_intern(text);

    for (unsigned i = 0; i < 5000; i++) {
        g_snprintf(text, sizeof text, "%u", i);
        g_assert_cmpstr(text_intern(text), ==, text);
    }
    g_assert_cmpstr(first, ==, "first");
    g_assert_true(text_intern("first") == first);
    g_assert_null(text_intern(NULL));
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    ADD_TEST(text_reads_the_same_however_it_was_saved);
    ADD_TEST(unmarked_utf16_may_start_outside_ascii);
    ADD_TEST(long_text_keeps_its_ends_and_whole_characters);
    ADD_TEST(empty_file_and_lone_mark_are_empty_text);
    ADD_TEST(binary_and_damaged_text_are_refused);
    ADD_TEST(file_is_read_whole_and_a_missing_one_is_named);
    ADD_TEST(untrusted_text_stays_on_one_line);
    ADD_TEST(pattern_matches_whole_text_in_any_case);
    ADD_TEST(long_text_is_normalised_as_if_in_one_piece);
    ADD_TEST(date_is_the_day_in_utc);
    ADD_TEST(duration_needs_a_unit_and_has_a_bound);
    ADD_TEST(equal_texts_are_interned_once_however_many_there_are);
    return g_test_run();
}
