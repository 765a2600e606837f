#include "milter/postfix/tables/table.h"

#include "base/text.h"
#include "milter/people/table_text.h"

#include <string.h>

#define BLANKS " \t\r\n"

enum {
    NESTING_MAX = 8
};

typedef struct {
    PostfixTableVisit *visit;
    void *data;
    bool has_patterns; /* the keys are regular expressions */
} Reader;

/* regexp_table(5): /PATTERN/FLAGS with any delimiter, perhaps negated, perhaps followed by !/PATTERN/FLAGS.
 */
static size_t pattern_size(const char *line)
{
    size_t size = 0;

    do {
        size += strspn(line + size, "!");

        char delimiter = line[size];
        size += delimiter != '\0';
        while (line[size] && line[size] != delimiter)
            size += line[size] == '\\' && line[size + 1] ? 2 : 1;
        size += line[size] != '\0';
        size += strcspn(line + size, "!" BLANKS);
    } while (line[size] == '!');
    return size;
}

static void read_rule(const Reader *reader, char *line)
{
    static TextPattern condition = {"(?i)^(if[ \\t!/]|endif\\s*$)"};
    size_t size = reader->has_patterns ? pattern_size(g_strstrip(line)) : strcspn(g_strstrip(line), BLANKS);

    if (!line[size] || text_has_pattern(line, &condition))
        return;
    line[size] = '\0';
    reader->visit(line, g_strchug(line + size + 1), reader->data);
}

static void read_line(char *line, G_GNUC_UNUSED unsigned number, void *reader)
{
    read_rule(reader, line);
}

static bool read_file(Reader *reader, const char *path, GError **error)
{
    g_autoptr(GBytes) text = milter_table_text_read(path, error);

    if (text)
        milter_table_text_lines(g_bytes_get_data(text, NULL), read_line, reader);
    return text != NULL;
}

static char *without_braces(const char *text, size_t size)
{
    bool has_braces = size >= 2 && text[0] == '{' && text[size - 1] == '}';

    return g_strstrip(has_braces ? g_strndup(text + 1, size - 2) : g_strndup(text, size));
}

/* The items of {ITEM, {ITEM WITH BLANKS}...}. */
static GPtrArray *items_of(const char *list)
{
    GPtrArray *items = g_ptr_array_new_with_free_func(g_free);
    g_autofree char *inner = without_braces(list, strlen(list));

    for (const char *text = inner; *(text += strspn(text, "," BLANKS));) {
        size_t size = 0;

        for (long depth = 0; text[size] && (depth > 0 || !strchr("," BLANKS, text[size])); size++)
            depth += (text[size] == '{') - (text[size] == '}');
        g_ptr_array_add(items, without_braces(text, size));
        text += size;
    }
    return items;
}

static void read_inline(const Reader *reader, const char *list, bool has_assignments)
{
    g_autoptr(GPtrArray) items = items_of(list);

    for (unsigned i = 0; i < items->len; i++) {
        char *item = items->pdata[i], *equals = strchr(item, '=');

        if (has_assignments && equals)
            *equals = ' ';
        read_rule(reader, item);
    }
}

static bool read_table(Reader *reader, const char *table, unsigned depth, GError **error)
{
    static TextPattern in_a_file = {"^(cidr|texthash|regexp|pcre|hash|btree|lmdb|cdb|s?dbm):/"};
    static TextPattern in_place = {"^(cidr|regexp|pcre|inline):\\{"},
                       combined = {"^(proxy:|(pipe|union)map:\\{)"};
    const char *colon = strchr(table, ':'), *name = colon ? colon + 1 : "";

    reader->has_patterns = g_str_has_prefix(table, "regexp:") || g_str_has_prefix(table, "pcre:");
    if (text_has_pattern(table, &in_a_file))
        return read_file(reader, name, error);
    if (text_has_pattern(table, &in_place)) {
        read_inline(reader, name, g_str_has_prefix(table, "inline:"));
        return true;
    }
    if (g_str_has_prefix(table, "static:")) {
        g_autofree char *result = without_braces(name, strlen(name));

        reader->visit("*", result, reader->data);
        return true;
    }
    if (depth == NESTING_MAX || !text_has_pattern(table, &combined))
        return fail(error, ERROR_USAGE, "it is not a text file");

    g_autoptr(GPtrArray) tables = items_of(name);
    for (unsigned i = 0; i < tables->len; i++) {
        if (!read_table(reader, tables->pdata[i], depth + 1, error))
            return false;
    }
    return true;
}

bool postfix_table_read(const char *table, PostfixTableVisit *visit, void *data, GError **error)
{
    return read_table(&(Reader){visit, data}, table, 0, error);
}
