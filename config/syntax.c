#include "config/syntax.h"

#include "base/text.h"

#include <string.h>

/* Hides the password in a database URL, because an error message may quote the line that contains it. */
static char *without_password(const char *message)
{
    g_autoptr(GRegex) url =
        g_regex_new("(postgres(?:ql)?:/+[^:\\s]*?(?::|password=))[^\"]*", G_REGEX_CASELESS, 0, NULL);

    return g_regex_replace(url, message, -1, 0, "\\1...", 0, NULL);
}

bool config_syntax_prefix_location(GError **error, const char *path, unsigned line)
{
    if (error && *error) {
        g_autofree char *message = g_strdup_printf("%s:%u: %s", path, line, (*error)->message);
        g_autofree char *printable = text_printable(message);

        g_free((*error)->message);
        (*error)->message = without_password(printable);
    }
    return false;
}

const char *config_syntax_skip_quoted(const char *text)
{
    /* Each row has an opening quotation mark and the marks that close it. Word processors insert the marks of
     * the writer's language. */
    static const char *const marks[][3] = {
        {"\"", "\""},    {"'", "'"}, {"`", "`"}, {"“", "”"}, {"‘", "’"}, {"„", "“", "”"}, {"‚", "‘", "’"},
        {"»", "«", "»"}, {"«", "»"}, {"”", "”"}, {"’", "’"}, {"‹", "›"}, {"「", "」"},    {"＂", "＂"},
    };

    for (size_t i = 0; i < G_N_ELEMENTS(marks); i++) {
        if (!g_str_has_prefix(text, marks[i][0]))
            continue;
        for (const char *at = text + strlen(marks[i][0]); *at; at++)
            if (g_str_has_prefix(at, marks[i][1]) || (marks[i][2] && g_str_has_prefix(at, marks[i][2])))
                return g_utf8_next_char(at);
        return NULL;
    }
    return text;
}

/* Returns the comma, comment or NUL after a list item, or NULL if a quote is not closed. A quote can open
 * only at the start of an item, so the ' in o'brien is an ordinary character. */
static const char *item_end(const char *item)
{
    const char *at = config_syntax_skip_quoted(item + strspn(item, " "));

    while (at && *at && *at != ',' && !(strchr("#;", *at) && at > item && at[-1] == ' '))
        at++;
    return at;
}

GStrv config_syntax_split(const char *value)
{
    g_autoptr(GStrvBuilder) items = g_strv_builder_new();

    while (*value) {
        const char *end = item_end(value);

        if (!end || *end != ',')
            end = strchr(value, '\0');
        g_autofree char *item = g_strstrip(g_strndup(value, end - value));
        if (*item)
            g_strv_builder_add(items, item);
        value = *end ? end + 1 : end;
    }
    return g_strv_builder_end(items);
}

char *config_syntax_unquote(const char *value)
{
    const char *end = config_syntax_skip_quoted(value);

    if (!end || end == value || *end)
        return g_strdup(value);
    const char *start = g_utf8_next_char(value);
    return g_strndup(start, g_utf8_prev_char(end) - start);
}

/* Turns every kind of white space into a space, and trims the line. It also removes byte-order marks, which
 * can be on any line if files were concatenated. */
static char *normalize_blanks(const char *line, size_t size)
{
    GString *out = g_string_new(NULL);

    for (const char *at = line; at < line + size;) {
        gunichar c = g_utf8_get_char_validated(at, line + size - at);
        const char *next = g_unichar_validate(c) ? g_utf8_next_char(at) : at + 1;

        if (g_unichar_validate(c) && g_unichar_isspace(c))
            g_string_append_c(out, ' ');
        else if (c != 0xfeff)
            g_string_append_len(out, at, next - at);
        at = next;
    }
    return g_strstrip(g_string_free(out, FALSE));
}

static bool check_characters(const char *text, GError **error)
{
    if (!g_utf8_validate(text, -1, NULL))
        return fail(error, ERROR_USAGE, "\"%s\" is not UTF-8; save the file as UTF-8", text);
    for (const char *at = text; *at; at = g_utf8_next_char(at)) {
        gunichar c = g_utf8_get_char(at);
        bool joiner = c == 0x200c || c == 0x200d; /* part of Persian and Indic spelling */

        if (!g_unichar_isprint(c) && !joiner)
            return fail(error, ERROR_USAGE, "\"%s\" contains the invisible character U+%04X; remove it", text,
                        c);
    }
    return true;
}

static bool read_value(ConfigEntry *entry, const char *text, GError **error)
{
    const char *end = item_end(text);

    while (end && *end == ',')
        end = item_end(end + 1);
    if (!end)
        return fail(error, ERROR_USAGE, "a quote in the value of \"%s\" is not closed", entry->word);
    g_autofree char *before = entry->value;
    g_autofree char *value = g_strndup(text, end - text);
    entry->value = g_strstrip(g_strconcat(before ? before : "", value, NULL));
    g_free(entry->comment);
    entry->comment = g_strdup(end);
    return check_characters(entry->value, error);
}

static bool read_setting(ConfigEntry *entry, const char *line, GError **error)
{
    const char *equals = strchr(line, '=');

    if (!equals || equals == line)
        return fail(error, ERROR_USAGE, "expected \"key = value\" or \"[section]\", but found \"%.60s\"",
                    line);
    entry->word = g_strstrip(g_ascii_strdown(line, equals - line));
    return check_characters(entry->word, error) && read_value(entry, equals + 1, error);
}

static bool read_section(ConfigEntry *entry, const char *line, GError **error)
{
    const char *close = strchr(line, ']');

    if (!close)
        return fail(error, ERROR_USAGE, "\"%.60s\" has no closing ]", line);
    const char *rest = close + 1 + strspn(close + 1, " ");
    if (*rest && !strchr("#;", *rest))
        return fail(error, ERROR_USAGE, "\"%.60s\" follows the section's ]; give it a line of its own", rest);

    g_autofree char *inside = g_strstrip(g_strndup(line + 1, close - line - 1));
    size_t length = strcspn(inside, " ");
    entry->is_section = true;
    entry->word = g_ascii_strdown(inside, length);
    entry->value = g_strchug(g_strdup(inside + length));
    entry->comment = g_strdup(rest);
    return check_characters(inside, error);
}

/* A list continues on the next line if it ends with a comma, and that line is indented and is not a setting
 * or a section. An = after a colon belongs to an item, as in msip_labels: *Enabled=true*. The caller checks
 * the indentation. */
static bool is_continuation(const ConfigEntry *last, const char *line)
{
    return last && !last->is_section && g_str_has_suffix(last->value, ",") && line[0] != '['
        && line[strcspn(line, "=#:")] != '=';
}

static bool read_line(GPtrArray *entries, const char *text, size_t size, unsigned number, GError **error)
{
    g_autofree char *line = normalize_blanks(text, size);
    ConfigEntry *last = entries->len ? entries->pdata[entries->len - 1] : NULL;

    if (!*line || strchr("#;", *line))
        return true;
    if (*text != *line && is_continuation(last, line))
        return read_value(last, line, error);

    ConfigEntry *entry = g_new0(ConfigEntry, 1);
    entry->line = number;
    g_ptr_array_add(entries, entry);
    return *line == '[' ? read_section(entry, line, error) : read_setting(entry, line, error);
}

static void entry_free(void *data)
{
    ConfigEntry *entry = data;

    g_free(entry->word);
    g_free(entry->value);
    g_free(entry->comment);
    g_free(entry);
}

/* The size of the line end at `text`, or 0. Unicode's line ends count too: editors show a new line there, so
 * a comment must end there. */
static size_t line_end_size(const char *text)
{
    static const char *const ends[] = {"\r\n", "\n", "\r", "\xc2\x85", "\u2028", "\u2029"};

    for (size_t i = 0; i < G_N_ELEMENTS(ends); i++)
        if (*text == *ends[i] && strncmp(text, ends[i], strlen(ends[i])) == 0)
            return strlen(ends[i]);
    return 0;
}

/* Comments may be in a legacy code page. But then the values are in that code page too, so non-ASCII values
 * are refused. That holds even if they are valid UTF-8 by chance, as some words in GBK are. */
static bool check_code_page(const GPtrArray *entries, const char *text, const char *path, GError **error)
{
    const char *invalid;

    if (!text || g_utf8_validate(text, -1, &invalid))
        return true;
    for (unsigned i = 0; i < entries->len; i++) {
        const ConfigEntry *entry = entries->pdata[i];

        if (!g_str_is_ascii(entry->value)) {
            g_autofree char *rest = g_strndup(invalid, strcspn(invalid, "\r\n"));

            return fail(error, ERROR_USAGE,
                        "\"%s\" may be read wrongly, because the comment with \"%.20s\" is not UTF-8; save "
                        "the file as UTF-8",
                        entry->value, rest)
                || config_syntax_prefix_location(error, path, entry->line);
        }
    }
    return true;
}

GPtrArray *config_syntax_read(const char *path, GError **error)
{
    g_autoptr(GError) cause = NULL;
    g_autoptr(GBytes) saved = text_read_file(path, error);

    if (!saved)
        return NULL;
    g_autoptr(GBytes) decoded = text_decode(saved, &cause);
    if (!decoded)
        return fail_null(error, ERROR_USAGE, "%s:1: %s", path, cause->message);

    g_autoptr(GPtrArray) entries = g_ptr_array_new_with_free_func(entry_free);
    const char *text = g_bytes_get_data(decoded, NULL);
    for (unsigned number = 1; text && *text; number++) {
        size_t size = 0;

        while (text[size] && !line_end_size(text + size))
            size++;
        if (!read_line(entries, text, size, number, error)) {
            config_syntax_prefix_location(error, path, number);
            return NULL;
        }
        text += size + line_end_size(text + size);
    }
    return check_code_page(entries, g_bytes_get_data(decoded, NULL), path, error) ? g_steal_pointer(&entries)
                                                                                  : NULL;
}
