/* Reads the text of a Postfix table file, and joins its physical lines into logical ones, as postmap(1) and
 * postalias(1) do. */
#pragma once

#include "base/error.h"

#define MILTER_TABLE_BLANKS " \t\r\n\v\f"

enum {
    MILTER_TABLE_MAX = 16 * 1024 * 1024 /* bytes in a file */
};

/* The bytes of an ordinary file, followed by a NUL. The error says in a few words what is wrong, and does not
 * name the file. */
GBytes *milter_table_text_read(const char *path, GError **error);

/* `line` may be changed, and is valid during the call only. It starts with a blank only if the text does.
 * `number` is that of its first physical line. */
typedef void MilterTableLineVisit(char *line, unsigned number, void *data);

/* Skips comments and empty lines. A line that starts with a blank continues the one before. */
void milter_table_text_lines(const char *text, MilterTableLineVisit *visit, void *data);
