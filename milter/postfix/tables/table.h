/* Reads the entries of a Postfix look-up table whose text we can see: a text file, the source file of an
 * indexed table, or a table that is written in main.cf itself. It never asks a server or a database. */
#pragma once

#include "base/error.h"

/* `key` is the pattern as it is written. Both texts are valid during the call only. */
typedef void PostfixTableVisit(const char *key, const char *result, void *data);

/* `table` is TYPE:NAME. The error says in a few words why it cannot be read. */
MUST_USE bool postfix_table_read(const char *table, PostfixTableVisit *visit, void *data, GError **error);
