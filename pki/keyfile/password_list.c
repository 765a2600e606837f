#include "pki/keyfile/password_list.h"

#include "base/csv.h"
#include "base/secret.h"
#include "base/text.h"
#include "pki/keyfile/bundle_read.h"
#include "pki/keyfile/secret_file.h"

#include <string.h>

typedef struct {
    const CsvRow *cells;
    bool names_something; /* it is not a header or a title */
    bool is_used;
} Row;

/* A cell, as the name of the file that its row is for. */
typedef struct {
    Row *row;
    unsigned column;
    const char *local_part; /* as a key, if the cell is an address */
} Name;

struct PkiPasswordList {
    char *path;
    Csv *csv;
    Row *rows;
    GPtrArray *texts;      /* of GBytes: all text that was made from cells */
    GHashTable *names;     /* from a key to a GArray of Name */
    GArray *addresses;     /* of Name */
    unsigned next_address; /* files often come in the order of the rows, so a search starts here */
    unsigned failed_searches;
    bool search_has_succeeded;
};

/* NULL if the cell is not text in this code page. */
static GBytes *convert(const char *cell, const char *code_page)
{
    size_t size = strlen(cell), room = 4 * size;
    uint8_t *text;
    g_autoptr(GBytes) converted = secret_bytes_new(room, &text);
    GIConv converter = g_iconv_open("UTF-8", code_page);
    char *in = (char *)cell, *out = (char *)text;

    if ((intptr_t)converter == -1)
        return NULL;
    bool done = g_iconv(converter, &in, &size, &out, &room) != (size_t)-1;
    g_iconv_close(converter);
    *out = '\0';
    return done ? g_steal_pointer(&converted) : NULL;
}

/* Joins letters with the accents that follow them, as a keyboard types them. NULL if there are none. GLib's
 * normalisation would leave copies that are not wiped. */
static GBytes *compose(const char *cell)
{
    uint8_t *text;
    g_autoptr(GBytes) composed = secret_bytes_new(2 * strlen(cell), &text);
    char *out = (char *)text;

    for (const char *at = cell; *at;) {
        gunichar letter = g_utf8_get_char(at), joined;

        at = g_utf8_next_char(at);
        for (; *at && g_unichar_compose(letter, g_utf8_get_char(at), &joined); at = g_utf8_next_char(at))
            letter = joined;
        out += g_unichar_to_utf8(letter, out);
    }
    *out = '\0';
    return g_str_equal(text, cell) ? NULL : g_steal_pointer(&composed);
}

/* What the cell may be in UTF-8, as GBytes that end in a NUL. The code pages are those of Excel's "CSV", "CSV
 * (MS-DOS)" and "CSV (Macintosh)". */
static GPtrArray *readings_of(const PkiPasswordList *list, const char *cell)
{
    static const char *const code_pages[] = {"CP1252", "CP1251", "CP1250", "GB18030", "CP1254",   "CP1253",
                                             "CP1257", "CP850",  "CP866",  "CP852",   "MACINTOSH"};
    GPtrArray *readings = g_ptr_array_new_with_free_func((GDestroyNotify)g_bytes_unref);

    if (g_utf8_validate(cell, -1, NULL)) {
        GBytes *composed = g_str_is_ascii(cell) ? NULL : compose(cell);

        g_ptr_array_add(readings, g_bytes_new_static(cell, strlen(cell) + 1));
        if (composed)
            g_ptr_array_add(readings, composed);
    }
    for (size_t i = 0; !list->csv->is_utf8 && !g_str_is_ascii(cell) && i < G_N_ELEMENTS(code_pages); i++) {
        GBytes *reading = convert(cell, code_pages[i]);

        if (reading)
            g_ptr_array_add(readings, reading);
    }
    return readings;
}

/* Names are compared by their letters and digits in lower case, so Anna_a.example is anna@a.example. The text
 * is valid UTF-8. */
static const char *key_of(PkiPasswordList *list, const char *text, const char *end)
{
    size_t room = 2 * (end - text) + 1;
    char *key = g_malloc0(room), *out = key;

    g_ptr_array_add(list->texts, secret_bytes_take(key, room));
    for (; text < end; text = g_utf8_next_char(text))
        if (g_unichar_isalnum(g_utf8_get_char(text)))
            out += g_unichar_to_utf8(g_unichar_tolower(g_utf8_get_char(text)), out);
    return key;
}

/* The start of the last part of a Unix or Windows path that ends at `end`. */
static const char *last_part(const char *path, const char *end)
{
    while (end > path && end[-1] != '/' && end[-1] != '\\')
        end--;
    return end;
}

static void add_name(PkiPasswordList *list, const char *key, Name name)
{
    GArray *names = g_hash_table_lookup(list->names, key);

    if (!names)
        g_hash_table_insert(list->names, (char *)key, names = g_array_new(false, false, sizeof name));
    if (*key)
        g_array_append_val(names, name);
}

static void index_cell(PkiPasswordList *list, Row *row, unsigned column)
{
    g_autoptr(GPtrArray) readings = readings_of(list, row->cells->cells[column]);

    for (unsigned i = 0; i < readings->len; i++) {
        const char *text = g_bytes_get_data(readings->pdata[i], NULL), *end = strchr(text, '\0');
        const char *base = last_part(text, end), *at = strchr(base, '@');
        bool is_file = pki_bundle_is_named_like_key_file(base),
             is_address = !is_file && at && strchr(at, '.');
        Name name = {row, column, is_address ? key_of(list, base, at) : NULL};

        add_name(list, key_of(list, base, end), name);
        if (base > text)
            add_name(list, key_of(list, last_part(text, base - 1), end), name);
        if (is_address && i == 0)
            g_array_append_val(list->addresses, name);
        row->names_something |= is_file || is_address;
    }
}

PkiPasswordList *pki_password_list_read(const char *path, GError **error)
{
    g_autoptr(GBytes) saved = pki_secret_file_load(path, error);
    Csv *csv = saved ? csv_parse(saved, error) : NULL;
    bool has_pairs = false;

    if (saved && !csv)
        g_prefix_error(error, "%s: ", path);
    if (!csv)
        return NULL;

    g_autoptr(PkiPasswordList) list = g_new(PkiPasswordList, 1);
    *list = (PkiPasswordList){
        g_strdup(path),
        csv,
        g_new0(Row, csv->rows->len),
        g_ptr_array_new_with_free_func((GDestroyNotify)g_bytes_unref),
        g_hash_table_new_full(g_str_hash, g_str_equal, NULL, (GDestroyNotify)g_array_unref),
        g_array_new(false, false, sizeof(Name)),
    };
    for (unsigned i = 0; i < csv->rows->len; i++) {
        const CsvRow *cells = list->rows[i].cells = &g_array_index(csv->rows, CsvRow, i);

        has_pairs |= cells->count > 1;
        for (unsigned column = 0; column < cells->count; column++)
            if (*cells->cells[column])
                index_cell(list, &list->rows[i], column);
    }
    if (!has_pairs)
        return fail_null(error, ERROR_MALFORMED,
                         "%s: no row has two columns; write a file's name or an address, a comma, and then "
                         "the password",
                         path);
    return g_steal_pointer(&list);
}

void pki_password_list_free(PkiPasswordList *list)
{
    if (!list)
        return;
    g_array_unref(list->addresses);
    g_hash_table_unref(list->names);
    g_ptr_array_unref(list->texts);
    g_free(list->rows);
    csv_free(list->csv);
    g_free(list->path);
    g_free(list);
}

/* The search for the password of one file. */
typedef struct {
    PkiPasswordList *list;
    PkiBundle *bundle;
    const char *path;
    bool is_open;
    GError *failure; /* one that no other password can fix */
} Search;

static bool is_over(const Search *search)
{
    return search->is_open || search->failure;
}

static void try_text(Search *search, const char *text, size_t size)
{
    uint8_t *password;
    g_autoptr(GBytes) copy = secret_bytes_new(size, &password);
    g_autoptr(GError) cause = NULL;

    if (is_over(search) || size == 0)
        return;
    memcpy(password, text, size);
    search->is_open = pki_bundle_read(search->bundle, search->path, (const char *)password, &cause);
    if (!search->is_open && !error_is(cause, ERROR_NO_KEY))
        search->failure = g_steal_pointer(&cause);
}

/* Also tries it without the blanks that people type after a comma, and without what keeps a spreadsheet from
 * taking it as a number: '007 and ="007". */
static void try_cell(Search *search, const char *cell)
{
    g_autoptr(GPtrArray) readings = readings_of(search->list, cell);

    for (unsigned i = 0; i < readings->len; i++) {
        const char *text = g_bytes_get_data(readings->pdata[i], NULL), *end = strchr(text, '\0');
        const char *start = text + strspn(text, " \t");
        size_t size = end - text;

        try_text(search, text, size);
        while (end > start
               && (g_ascii_isspace(end[-1]) || (end - start > 1 && !memcmp(end - 2, "\xc2\xa0", 2))))
            end -= g_ascii_isspace(end[-1]) ? 1 : 2;
        if ((size_t)(end - start) < size)
            try_text(search, start, end - start);
        if (*start == '\'')
            try_text(search, start + 1, end - start - 1);
        if (end - start > 3 && g_str_has_prefix(start, "=\"") && end[-1] == '"')
            try_text(search, start + 2, end - start - 3);
    }
}

static void try_joined(Search *search, const CsvRow *row, unsigned first, char joint)
{
    size_t size = 0;
    uint8_t *text;

    for (unsigned i = first; i < row->count; i++)
        size += strlen(row->cells[i]) + 1;

    g_autoptr(GBytes) joined = secret_bytes_new(size, &text);
    char *end = (char *)text;
    for (unsigned i = first; i < row->count; i++) {
        end = g_stpcpy(end, row->cells[i]);
        *end++ = i + 1 < row->count ? joint : '\0';
    }
    try_cell(search, (const char *)text);
}

static void try_row(Search *search, const Name *name)
{
    const CsvRow *row = name->row->cells;

    for (unsigned i = row->count; i-- > 0;)
        if (i != name->column)
            try_cell(search, row->cells[i]);
    if (row->count - name->column > 2) {
        /* The password contains the separator, and has no quotes. Or a Java keystore has two passwords. */
        try_joined(search, row, name->column + 1, search->list->csv->separator);
        try_joined(search, row, name->column + 1, '\n');
    }
}

static void add_names(PkiPasswordList *list, const char *start, const char *end, GArray *found)
{
    const GArray *names = g_hash_table_lookup(list->names, key_of(list, start, end));

    if (names)
        g_array_append_vals(found, names->data, names->len);
}

/* The cells that name the file, in the first of these ways that any cell has: with its folder, by its name,
 * without its extension, or by its folder alone. */
static GArray *names_of(PkiPasswordList *list, const char *path, bool *by_folder)
{
    GArray *found = g_array_new(false, false, sizeof(Name));
    g_autofree char *valid = g_utf8_make_valid(path, -1), *text = text_normalize(valid, G_NORMALIZE_NFC);
    const char *end = strchr(text, '\0'), *base = last_part(text, end), *dot = strrchr(base, '.');
    const char *folder = base > text ? last_part(text, base - 1) : base;
    const char *spans[][2] = {{folder, end}, {base, end}, {base, dot ? dot : end}, {folder, base}};

    for (size_t way = 0; way < G_N_ELEMENTS(spans) && found->len == 0; way++) {
        *by_folder = way + 1 == G_N_ELEMENTS(spans);
        add_names(list, spans[way][0], spans[way][1], found);
    }
    return found;
}

/* The address is inside the file, so we can only try the rows. Those come first whose address is like the
 * file's name, and then those that have not opened a file yet. */
static void try_addresses(Search *search)
{
    PkiPasswordList *list = search->list;
    g_autofree char *valid = g_utf8_make_valid(search->path, -1);
    const char *end = strchr(valid, '\0'), *key = key_of(list, last_part(valid, end), end);
    unsigned count = list->addresses->len, tries = PKI_PASSWORD_LIST_SEARCH_MAX;
    bool gives_up =
        !list->search_has_succeeded && list->failed_searches >= PKI_PASSWORD_LIST_FAILED_SEARCHES_MAX;

    for (int rank = 0; rank < (gives_up ? 2 : 4); rank++) {
        for (unsigned i = 0; i < count && tries > 0 && !search->failure; i++) {
            unsigned index = (list->next_address + i) % count;
            const Name *name = &g_array_index(list->addresses, Name, index);

            if (rank != 2 * !strstr(key, name->local_part) + name->row->is_used)
                continue;
            tries--;
            try_row(search, name);
            if (search->is_open) {
                name->row->is_used = list->search_has_succeeded = true;
                list->next_address = index + 1;
                return;
            }
        }
    }
    list->failed_searches++;
}

/* Spreadsheets change 007 to 7, and a long number to 1.2E+17. */
static bool has_number(const CsvRow *row)
{
    for (unsigned i = 0; i < row->count; i++)
        if (g_ascii_isdigit(*row->cells[i]) && !row->cells[i][strspn(row->cells[i], G_CSET_DIGITS ".,E+")])
            return true;
    return false;
}

bool pki_password_list_open(PkiPasswordList *list, PkiBundle *bundle, const char *path, GError **error)
{
    bool by_folder;
    g_autoptr(GArray) names = names_of(list, path, &by_folder);
    Search search = {list, bundle, path};

    for (unsigned i = 0; i < MIN(names->len, PKI_PASSWORD_LIST_SEARCH_MAX) && !is_over(&search); i++) {
        const Name *name = &g_array_index(names, Name, i);

        try_row(&search, name);
        name->row->is_used |= search.is_open || names->len == 1;
    }
    if (!is_over(&search) && (names->len == 0 || by_folder))
        try_addresses(&search);
    if (is_over(&search))
        return search.is_open || fail_with(error, &search.failure);
    if (names->len == 0)
        return fail(error, ERROR_NO_KEY, "%s: %s has no password for it; add a row with this file's name",
                    path, list->path);

    const CsvRow *row = g_array_index(names, Name, 0).row->cells;
    return fail(error, ERROR_NO_KEY, "%s: the password in line %u of %s does not open it%s", path, row->line,
                list->path,
                has_number(row) ? "; spreadsheets drop leading zeros and round long numbers, so format the "
                                  "column as text and enter the password again"
                                : "");
}

void pki_password_list_note_file(PkiPasswordList *list, const char *path)
{
    bool by_folder;
    g_autoptr(GArray) names = names_of(list, path, &by_folder);

    for (unsigned i = 0; i < names->len; i++)
        g_array_index(names, Name, i).row->is_used = true;
}

GArray *pki_password_list_unused_lines(const PkiPasswordList *list)
{
    GArray *lines = g_array_new(false, false, sizeof(unsigned));

    for (unsigned i = 0; i < list->csv->rows->len; i++)
        if (list->rows[i].names_something && !list->rows[i].is_used)
            g_array_append_val(lines, list->rows[i].cells->line);
    return lines;
}
