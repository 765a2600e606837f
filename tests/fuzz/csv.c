/* Fuzzes the CSV reader: a table that it has read, written again with quotes, must read the same. The same
 * text is also read as a list of passwords. */
#include "base/csv.h"
#include "pki/keyfile/password_list.h"
#include "tests/fuzz/fuzz.h"

void fuzz_setup(void)
{
}

static GBytes *write_table(const Csv *csv)
{
    GString *text = g_string_new("sep=;\n");

    for (unsigned i = 0; i < csv->rows->len; i++) {
        const CsvRow *row = &g_array_index(csv->rows, CsvRow, i);

        for (unsigned k = 0; k < row->count; k++) {
            g_autoptr(GString) cell = g_string_new(row->cells[k]);

            g_string_replace(cell, "\"", "\"\"", 0);
            g_string_append_printf(text, "\"%s\"%s", cell->str, k + 1 < row->count ? ";" : "\r\n");
        }
    }
    return g_string_free_to_bytes(text);
}

static void assert_same_again(const Csv *csv)
{
    g_autoptr(GBytes) text = write_table(csv);
    g_autoptr(Csv) again = csv_parse(text, NULL);

    g_assert_cmpuint(again->rows->len, ==, csv->rows->len);
    for (unsigned i = 0; i < csv->rows->len; i++) {
        const CsvRow *row = &g_array_index(csv->rows, CsvRow, i),
                     *same = &g_array_index(again->rows, CsvRow, i);

        g_assert_cmpuint(same->count, ==, row->count);
        for (unsigned k = 0; k < row->count; k++) {
            g_assert_cmpstr(same->cells[k], ==, row->cells[k]);
            g_assert_true(!csv->is_utf8 || g_utf8_validate(row->cells[k], -1, NULL));
        }
    }
}

void fuzz_one(const uint8_t *data, size_t size)
{
    g_autoptr(GBytes) saved = g_bytes_new(data, size);
    g_autoptr(GError) error = NULL;
    g_autoptr(Csv) csv = csv_parse(saved, &error);
    g_auto(PkiBundle) bundle = pki_bundle_new();

    if (fuzz_outcome(csv, &error))
        assert_same_again(csv);

    g_autoptr(PkiPasswordList) list = pki_password_list_read(fuzz_file(data, size), &error);
    if (!fuzz_outcome(list, &error))
        return;
    g_assert_false(pki_password_list_open(list, &bundle, "/nonexistent/anna.p12", NULL));
    g_array_unref(pki_password_list_unused_lines(list));
    fuzz_has_passed = true;
}
