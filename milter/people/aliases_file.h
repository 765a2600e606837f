/* Reads the files of the policy key `aliases`, which have the format of Postfix's virtual(5) or aliases(5).
 */
#pragma once

#include "base/error.h"
#include "base/finding.h"

/* One entry of a table. Names and targets are normalised (base/address.h). Each is "user@domain", a bare
 * "user", or "@domain". */
typedef struct {
    char *name;
    GStrv targets; /* each once; may be empty */
    /* It also delivers to a command, a file, an :include: list, or something that we do not understand. So it
     * is never one person, whatever its targets are. */
    bool has_other_targets;
    bool is_local_alias; /* from aliases(5), which Postfix applies after virtual(5) */
    const char *path;    /* interned */
    unsigned line;
} MilterAlias;

/* Returns an array that owns its MilterAlias items, in the order of the files. A name can occur in several
 * files. Appends a warning to `findings` for each line that Postfix would ignore or read otherwise than it
 * looks. `paths` and `findings` may be NULL. */
GPtrArray *milter_aliases_read(char *const *paths, GPtrArray *findings, GError **error);
/* The same for the content of one file, which must be followed by a NUL. */
GPtrArray *milter_aliases_parse(const char *path, GBytes *content, GPtrArray *findings, GError **error);
