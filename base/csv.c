#include "base/csv.h"

#include "base/secret.h"
#include "base/text.h"

#include <string.h>

#define SEPARATORS ",;\t"

typedef struct {
    const char *at;
    unsigned line;
    char separator;
    char *out; /* where the next cell is written */
} Reader;

static bool ends_cell(const Reader *in, char c)
{
    return !c || c == '\r' || c == '\n' || c == in->separator;
}

static void advance(Reader *in)
{
    in->line += *in->at == '\n' || (*in->at == '\r' && in->at[1] != '\n');
    in->at++;
}

static bool read_quoted(Reader *in, GError **error)
{
    unsigned line = in->line;

    for (in->at++; *in->at != '"' || in->at[1] == '"'; advance(in)) {
        if (!*in->at)
            return fail(error, ERROR_MALFORMED,
                        "line %u: a quote is not closed; write a cell that starts with a quote as "
                        "\"\"\"like this\"",
                        line);
        in->at += *in->at == '"';
        *in->out++ = *in->at;
    }
    in->at += 1 + strspn(in->at + 1, " ");
    return ends_cell(in, *in->at)
        || fail(error, ERROR_MALFORMED,
                "line %u: text follows a closing quote; inside quotes, write each quote twice", line);
}

static bool read_cell(Reader *in, GError **error)
{
    const char *first = in->at + strspn(in->at, " ");

    if (*first == '"') {
        in->at = first;
        if (!read_quoted(in, error))
            return false;
    }
    while (!ends_cell(in, *in->at))
        *in->out++ = *in->at++;
    *in->out++ = '\0';
    return true;
}

static bool read_row(Reader *in, GArray *rows, GError **error)
{
    const char *cells[CSV_COLUMNS_MAX];
    CsvRow row = {in->line};

    for (unsigned column = 0; column == 0 || *in->at == in->separator; column++) {
        in->at += column > 0;

        const char *cell = in->out;
        if (!read_cell(in, error))
            return false;
        if (column < CSV_COLUMNS_MAX)
            cells[column] = cell;
        else if (*cell)
            return fail(error, ERROR_LIMIT, "line %u: more than %d columns", row.line, CSV_COLUMNS_MAX);
        if (*cell)
            row.count = column + 1;
    }
    while (*in->at == '\r' || *in->at == '\n')
        advance(in);
    if (row.count == 0)
        return true;
    if (rows->len == CSV_ROWS_MAX)
        return fail(error, ERROR_LIMIT, "more than %d rows", CSV_ROWS_MAX);
    row.cells = g_memdup2(cells, row.count * sizeof *cells);
    g_array_append_val(rows, row);
    return true;
}

static void row_clear(void *row)
{
    g_free(((CsvRow *)row)->cells);
}

/* After an error, the table has the rows before it. */
static Csv *read_table(const char *text, char separator, GError **error)
{
    Csv *csv = g_new(Csv, 1);
    uint8_t *out;

    *csv = (Csv){g_array_new(false, false, sizeof(CsvRow)), separator, g_utf8_validate(text, -1, NULL),
                 secret_bytes_new(strlen(text), &out)};
    g_array_set_clear_func(csv->rows, row_clear);

    Reader in = {text, 1, separator, (char *)out};
    while (*in.at && read_row(&in, csv->rows, error))
        continue;
    return csv;
}

/* How many rows have the most usual number of cells, if that is at least two. */
static unsigned count_regular_rows(const Csv *csv)
{
    unsigned with[CSV_COLUMNS_MAX + 1] = {0}, most = 0;

    for (unsigned i = 0; i < csv->rows->len; i++)
        with[g_array_index(csv->rows, CsvRow, i).count]++;
    for (unsigned count = 2; count <= CSV_COLUMNS_MAX; count++)
        most = MAX(most, with[count]);
    return most;
}

/* The separator that gives the most regular table. Of equally good ones, the first in the text. */
static char guess_separator(const char *text)
{
    const char *best = NULL;
    unsigned most = 0;

    for (const char *separator = SEPARATORS; *separator; separator++) {
        const char *first = strchr(text, *separator);
        g_autoptr(Csv) csv = first ? read_table(text, *separator, NULL) : NULL;
        unsigned regular = csv ? count_regular_rows(csv) : 0;

        if (first && (!best || regular > most || (regular == most && first < best))) {
            best = first;
            most = regular;
        }
    }
    return best ? *best : ',';
}

/* The separator of a first line "sep=;", which may be in quotes, or else NUL. */
static char stated_separator(const char *text)
{
    text += *text == '"';
    if (g_ascii_strncasecmp(text, "sep=", 4) != 0 || !text[4] || !strchr(SEPARATORS "|:", text[4]))
        return '\0';

    const char *end = text + 5 + strspn(text + 5, "\" " SEPARATORS);
    return !*end || *end == '\r' || *end == '\n' ? text[4] : '\0';
}

static bool is_workbook(GBytes *saved)
{
    size_t size;
    const char *data = g_bytes_get_data(saved, &size);

    return size >= 4 && (memcmp(data, "PK\3\4", 4) == 0 || memcmp(data, "\xd0\xcf\x11\xe0", 4) == 0);
}

Csv *csv_parse(GBytes *saved, GError **error)
{
    if (g_bytes_get_size(saved) > CSV_SIZE_MAX)
        return fail_null(error, ERROR_LIMIT, "the table is larger than %d MiB", CSV_SIZE_MAX >> 20);
    if (is_workbook(saved))
        return fail_null(error, ERROR_MALFORMED, "this is a spreadsheet's own format; save it as CSV");

    g_autoptr(GBytes) decoded = text_decode(saved, error);
    if (!decoded)
        return NULL;

    const char *text = g_bytes_get_size(decoded) > 0 ? g_bytes_get_data(decoded, NULL) : "";
    char stated = stated_separator(text);
    g_autoptr(GError) cause = NULL;
    g_autoptr(Csv) csv = stated ? read_table(text + strcspn(text, "\r\n"), stated, &cause)
                                : read_table(text, guess_separator(text), &cause);

    if (cause) {
        g_propagate_error(error, g_steal_pointer(&cause));
        return NULL;
    }
    return g_steal_pointer(&csv);
}

void csv_free(Csv *csv)
{
    if (!csv)
        return;
    g_array_unref(csv->rows);
    g_bytes_unref(csv->text);
    g_free(csv);
}
