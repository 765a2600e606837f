/* Reads tables in CSV (RFC 4180), as spreadsheets save them: with commas, semicolons or tabs, with Excel's
 * "sep=" line, with any line ends, and in every encoding that text_decode() knows. A table may hold
 * passwords, so its text is wiped when it is freed, and no error quotes it. */
#pragma once

#include "base/error.h"

enum {
    CSV_SIZE_MAX = 16 << 20, /* bytes */
    CSV_ROWS_MAX = 100000,
    CSV_COLUMNS_MAX = 64,
};

typedef struct {
    unsigned line;      /* on which the row starts; the first is 1 */
    unsigned count;     /* of cells, without the empty ones at the end; at least 1 */
    const char **cells; /* without their quotes. Blanks are kept, except around quotes */
} CsvRow;

typedef struct {
    GArray *rows; /* of CsvRow, without empty rows. A header is a row like any other */
    char separator;
    bool is_utf8; /* if not, the cells are in an unknown legacy code page */
    GBytes *text; /* the cells point into it */
} Csv;

/* Fails with ERROR_MALFORMED or ERROR_LIMIT. */
Csv *csv_parse(GBytes *saved, GError **error);
void csv_free(Csv *csv);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Csv, csv_free)
