#include "milter/people/aliases_include.h"

#include "base/file.h"
#include "milter/people/table_text.h"

#include <string.h>

enum {
    FILE_COST = 4096
};

/* Postfix reads a list with the rights of the table's owner. We may be root, so we must not let that owner
 * make us read somebody else's secret. */
static bool may_include(const char *table, const char *path)
{
    struct stat including, included;

    return !file_stat(path, &included) || included.st_mode & S_IROTH
        || (file_stat(table, &including)
            && (including.st_uid == 0 || including.st_uid == included.st_uid
                || (including.st_gid == included.st_gid && included.st_mode & S_IRGRP)));
}

/* A list has no continuation lines, and its comments start in the first column. */
static void parse_list(MilterAliasTargets *targets, const char *text)
{
    while (*text) {
        size_t size = strcspn(text, "\n");
        g_autofree char *line = g_strndup(text, size);

        if (*line != '#')
            milter_alias_targets_parse(targets, line, true);
        text += size + (text[size] != '\0');
    }
}

static bool read_list(MilterAliasTargets *targets, const char *table, const char *path, size_t *bytes_left,
                      GError **error)
{
    if (*bytes_left < FILE_COST)
        return fail(error, ERROR_LIMIT, "the included files have more than %d MiB in all",
                    MILTER_INCLUDE_BYTES >> 20);
    *bytes_left -= FILE_COST;
    if (!g_path_is_absolute(path))
        return fail(error, ERROR_USAGE, "Postfix needs its full path");
    if (!may_include(table, path))
        return fail(error, ERROR_USAGE, "the owner of %s may not read it", table);

    g_autoptr(GBytes) text = milter_table_text_read(path, error);
    if (!text)
        return false;
    *bytes_left -= MIN(*bytes_left, MAX(g_bytes_get_size(text), FILE_COST) - FILE_COST);
    parse_list(targets, g_bytes_get_data(text, NULL));
    return true;
}

bool milter_aliases_include(MilterAliasTargets *targets, const char *table, size_t *bytes_left,
                            GError **error)
{
    g_autoptr(GHashTable) seen = g_hash_table_new(g_str_hash, g_str_equal);
    g_autoptr(GError) first = NULL;
    const char *doubt = targets->doubt;

    /* The array grows while we read. */
    for (unsigned i = 0; i < targets->includes->len && !(first && *bytes_left < FILE_COST); i++) {
        char *path = targets->includes->pdata[i];
        g_autoptr(GError) cause = NULL;

        if (g_hash_table_add(seen, path) && !read_list(targets, table, path, bytes_left, &cause) && !first)
            g_propagate_prefixed_error(&first, g_steal_pointer(&cause), "cannot read %s: ", path);
    }
    /* An odd line in a list is not a fault of the table's line. */
    targets->doubt = doubt;
    return !first || fail_with(error, &first);
}

static void find_includes(char *line, G_GNUC_UNUSED unsigned number, void *targets)
{
    MilterAliasLine split = milter_alias_line_split(line, true);

    milter_alias_targets_parse(targets, split.fault ? "" : split.value, true);
    g_free(split.key);
}

GStrv milter_aliases_included_by(const char *path)
{
    g_auto(MilterAliasTargets) targets = milter_alias_targets_new();
    g_autoptr(GBytes) bytes = milter_table_text_read(path, NULL);
    const char *text = bytes ? g_bytes_get_data(bytes, NULL) : "";

    if (strcasestr(text, "include")) {
        milter_table_text_lines(text, find_includes, &targets);
        parse_list(&targets, text);
    }
    g_ptr_array_add(targets.includes, NULL);
    return g_strdupv((char **)targets.includes->pdata);
}
