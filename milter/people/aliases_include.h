/* Reads the members of the lists that an aliases(5) file names with :include:. */
#pragma once

#include "base/error.h"
#include "milter/people/aliases_syntax.h"

enum {
    /* Bytes that are read for all entries together. A file counts each time, and as at least 4 KiB. */
    MILTER_INCLUDE_BYTES = 64 * 1024 * 1024
};

/* Adds the members of targets->includes, and of the files that those include, to targets->addresses. `table`
 * is the path of the aliases(5) file. It takes what it reads from *bytes_left. If a file cannot be read, it
 * still reads the others, and then fails. */
MUST_USE bool milter_aliases_include(MilterAliasTargets *targets, const char *table, size_t *bytes_left,
                                     GError **error);

/* The paths that an aliases(5) file or a list includes directly. Empty if the file cannot be read. */
GStrv milter_aliases_included_by(const char *path);
