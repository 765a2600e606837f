#include "base/csv.h"

#include <string.h>

static Csv *parse(const char *text, size_t size, GError **error)
{
    g_autoptr(GBytes) saved = g_bytes_new(text, size);

    return csv_parse(saved, error);
}

/* Each row as LINE:CELL|CELL, with a space between the rows. */
static char *show(const Csv *csv)
{
    GString *shown = g_string_new(NULL);

    for (unsigned i = 0; i < csv->rows->len; i++) {
        const CsvRow *row = &g_array_index(csv->rows, CsvRow, i);

        g_string_append_printf(shown, "%s%u:", i ? " " : "", row->line);
        for (unsigned k = 0; k < row->count; k++)
            g_string_append_printf(shown, "%s%s", k ? "|" : "", row->cells[k]);
    }
    return g_string_free(shown, false);
}

static void test_tables_are_read_as_spreadsheets_save_them(void)
{
    static const char *const cases[][2] = {
        {"", ""},
        {"a,b\nc,d", "1:a|b 2:c|d"},
        {"\xef\xbb\xbf"
         "a;b,c\r\n\r\n;\r\nd;007\r\n",
         "1:a|b,c 4:d|007"},
        {"a\tb;c\rd\t e \r", "1:a|b;c 2:d| e "},
        {"Passwords, 2027\nSmith, A;x\nb;y\nc;z\n", "1:Passwords, 2027 2:Smith, A|x 3:b|y 4:c|z"},
        {"sep=;\r\na,b;c\r\n", "2:a,b|c"},
        {"\"SEP=|\"\na|b", "2:a|b"},
        {"sep=,x\n", "1:sep=|x"},
        {"\"a,\"\"b\"\"\", \"c\nd\" \ne\"f,,g,,", "1:a,\"b\"|c\nd 3:e\"f||g"},
        {"\"a;b\",\"c;d\"\n", "1:a;b|c;d"},
    };

    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(Csv) csv = parse(cases[i][0], strlen(cases[i][0]), NULL);
        g_autofree char *shown = show(csv);

        g_assert_cmpstr(shown, ==, cases[i][1]);
        g_assert_true(csv->is_utf8);
    }
}

static void test_utf16_is_converted_and_a_legacy_code_page_is_marked(void)
{
    g_autoptr(Csv) wide = parse("\xff\xfe\xe4\0\t\0x\0", 8, NULL);
    g_autoptr(Csv) legacy = parse("\xe4;x", 3, NULL);
    g_autofree char *converted = show(wide), *kept = show(legacy);

    g_assert_cmpstr(converted, ==, "1:ä|x");
    g_assert_cmpstr(kept, ==, "1:\xe4|x");
    g_assert_true(wide->is_utf8 && !legacy->is_utf8);
}

static void assert_refused(const char *text, ErrorCode code, const char *words)
{
    g_autoptr(GError) error = NULL;

    g_assert_null(parse(text, strlen(text), &error));
    g_assert_error(error, ERROR_DOMAIN, (int)code);
    g_assert_nonnull(strstr(error->message, words));
    g_assert_null(strstr(error->message, "secret"));
}

static void test_broken_table_is_refused_without_quoting_it(void)
{
    assert_refused("a,b\nc,\"secret\n", ERROR_MALFORMED, "line 2: a quote is not closed");
    assert_refused("a,\"my\"secret", ERROR_MALFORMED, "line 1: text follows a closing quote");
    assert_refused("PK\3\4secret", ERROR_MALFORMED, "save it as CSV");
}

static void assert_limit(const char *piece, unsigned most, const char *words)
{
    g_autoptr(GString) text = g_string_new(NULL);

    for (unsigned i = 0; i < most; i++)
        g_string_append(text, piece);

    g_autoptr(Csv) csv = parse(text->str, text->len, NULL);
    g_assert_nonnull(csv);
    assert_refused(g_string_append(text, piece)->str, ERROR_LIMIT, words);
}

static void test_each_limit_refuses_the_first_table_above_it(void)
{
    g_autofree char *mebibyte = g_strnfill(1 << 20, 'a');

    assert_limit("a,", CSV_COLUMNS_MAX, "columns");
    assert_limit("a\n", CSV_ROWS_MAX, "rows");
    assert_limit(mebibyte, CSV_SIZE_MAX >> 20, "MiB");
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    g_test_add_func("/csv/tables_are_read_as_spreadsheets_save_them",
                    test_tables_are_read_as_spreadsheets_save_them);
    g_test_add_func("/csv/utf16_is_converted_and_a_legacy_code_page_is_marked",
                    test_utf16_is_converted_and_a_legacy_code_page_is_marked);
    g_test_add_func("/csv/broken_table_is_refused_without_quoting_it",
                    test_broken_table_is_refused_without_quoting_it);
    g_test_add_func("/csv/each_limit_refuses_the_first_table_above_it",
                    test_each_limit_refuses_the_first_table_above_it);
    return g_test_run();
}
