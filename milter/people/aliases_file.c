#include "milter/people/aliases_file.h"

#include "base/text.h"
#include "milter/people/aliases_include.h"
#include "milter/people/table_text.h"

#include <string.h>

#define BYTE_ORDER_MARK "\xef\xbb\xbf"

enum {
    WARNINGS_MAX = 20,     /* for one file */
    TARGETS_MAX = 1000000, /* in one file, with the members of its lists */
    NAME_SHOWN = 100,      /* bytes */
};

typedef struct {
    const char *path;
    bool is_local;
    GPtrArray *aliases, *findings;
    GHashTable *by_name; /* the MilterAlias of this file, by their names */
    GHashTable *by_key;  /* the same, by the form in which Postfix compares keys */
    GPtrArray *ignored;  /* of MilterAlias: lists in lines that Postfix ignores */
    GPtrArray *escaping; /* of MilterAlias, whose only target is written as \name */
    size_t include_bytes, targets;
    unsigned warnings;
} Reader;

static void alias_free(void *data)
{
    MilterAlias *alias = data;

    if (!alias)
        return;
    g_free(alias->name);
    g_strfreev(alias->targets);
    g_free(alias);
}
G_DEFINE_AUTOPTR_CLEANUP_FUNC(MilterAlias, alias_free)

G_GNUC_PRINTF(3, 4) static void warn(Reader *reader, const MilterAlias *alias, const char *format, ...)
{
    if (!reader->findings || ++reader->warnings > WARNINGS_MAX)
        return;

    va_list arguments;
    va_start(arguments, format);
    g_autofree char *problem = g_strdup_vprintf(format, arguments);
    va_end(arguments);

    g_autofree char *name = text_shorten(alias->name, NAME_SHOWN);
    finding_warn(reader->findings, NULL, "%s:%u: \"%s\" %s", reader->path, alias->line, name, problem);
}

static GStrv each_once(const GPtrArray *addresses)
{
    g_autoptr(GHashTable) seen = addresses->len > 1 ? g_hash_table_new(g_str_hash, g_str_equal) : NULL;
    GStrv list = g_new0(char *, addresses->len + 1), end = list;

    for (unsigned i = 0; i < addresses->len; i++)
        if (!seen || g_hash_table_add(seen, addresses->pdata[i]))
            *end++ = g_strdup(addresses->pdata[i]);
    return list;
}

static void set_targets(Reader *reader, MilterAlias *alias, const MilterAliasTargets *targets)
{
    alias->targets = each_once(targets->addresses);
    alias->has_other_targets = targets->doubt || targets->has_command_or_file || targets->includes->len > 0;
    reader->targets += targets->addresses->len;
}

static bool is_list(const MilterAlias *alias)
{
    return alias->has_other_targets || (alias->targets[0] && alias->targets[1]);
}

/* Postfix takes the first of two equal keys. But it has its own idea of "equal": it folds ß to ss, and keeps
 * the two forms of an international domain apart. Where that differs from ours, we cannot tell who gets the
 * mail. Returns whether the name is new to us. */
static bool register_name(Reader *reader, MilterAlias *alias, const char *key)
{
    g_autofree char *folded = g_str_is_ascii(key) || !g_utf8_validate(key, -1, NULL)
        ? g_ascii_strdown(key, -1)
        : g_utf8_casefold(key, -1);
    MilterAlias *same_key = g_hash_table_lookup(reader->by_key, folded);
    MilterAlias *same_name = g_hash_table_lookup(reader->by_name, alias->name);
    MilterAlias *first = same_name ? same_name : same_key;
    bool differs = first
        && (is_list(alias) != is_list(first)
            || !g_strv_equal((const char **)alias->targets, (const char **)first->targets));

    if (differs && same_key == same_name) {
        warn(reader, alias, "is in line %u too, and Postfix uses only that line; remove one of them",
             first->line);
    } else if (differs) {
        warn(reader, alias, "counts as a list, because line %u gives another spelling of it other targets",
             first->line);
        (same_name ? same_name : alias)->has_other_targets = true;
    }
    if (same_name)
        return false;
    g_hash_table_insert(reader->by_name, alias->name, alias);
    if (!same_key)
        g_hash_table_insert(reader->by_key, g_steal_pointer(&folded), alias);
    return true;
}

/* virtual(5) declares a domain with a line "DOMAIN anything". */
static bool may_declare_domain(const Reader *reader, const MilterAlias *alias)
{
    return !reader->is_local && !strchr(alias->name, '@') && strchr(alias->name, '.');
}

static void read_line(char *line, unsigned number, void *data)
{
    Reader *reader = data;
    bool has_mark = number == 1 && g_str_has_prefix(line, BYTE_ORDER_MARK);
    const char *text = line + (has_mark ? strlen(BYTE_ORDER_MARK) : 0);
    char first = text[strspn(text, MILTER_TABLE_BLANKS)];

    if (!first || first == '#' || reader->targets > TARGETS_MAX)
        return;

    MilterAliasLine split = milter_alias_line_split(text, reader->is_local);
    g_autofree char *key = split.key;
    g_auto(MilterAliasTargets) targets = milter_alias_targets_new();
    g_autoptr(MilterAlias) alias = g_new0(MilterAlias, 1);
    g_autoptr(GError) unread = NULL;

    *alias = (MilterAlias){milter_alias_normalize(key), .is_local_alias = reader->is_local,
                           .path = reader->path, .line = number};
    if (has_mark)
        split.fault = "the file starts with a byte-order mark (BOM); save it as UTF-8 without one";
    if (!g_utf8_validate(text, -1, NULL))
        targets.doubt = "the line is not UTF-8, so Postfix may ignore it; save the file as UTF-8";
    milter_alias_targets_parse(&targets, split.value, reader->is_local);
    if (split.fault) {
        warn(reader, alias, "is ignored by Postfix: %s", split.fault);
        set_targets(reader, alias, &targets);
        if (is_list(alias) && *alias->name)
            g_ptr_array_add(reader->ignored, g_steal_pointer(&alias));
        return;
    }
    if (targets.includes->len > 0
        && !milter_aliases_include(&targets, reader->path, &reader->include_bytes, &unread))
        warn(reader, alias, "is a list whose members are not all known: %s", unread->message);
    if (targets.addresses->len + targets.includes->len == 0 && !targets.has_command_or_file && !targets.doubt)
        targets.doubt = "it has no target";
    set_targets(reader, alias, &targets);
    if (!register_name(reader, alias, key))
        return;
    if (targets.doubt && !may_declare_domain(reader, alias))
        warn(reader, alias, "counts as a list, and not as one person: %s", targets.doubt);
    if (reader->is_local && targets.has_backslash && !is_list(alias))
        g_ptr_array_add(reader->escaping, alias);
    g_ptr_array_add(reader->aliases, g_steal_pointer(&alias));
}

/* Sendmail delivers \name to that mailbox, but Postfix follows the name's own alias. */
static void check_escaped_names(Reader *reader)
{
    for (unsigned i = 0; i < reader->escaping->len; i++) {
        MilterAlias *alias = reader->escaping->pdata[i];
        const MilterAlias *next = g_hash_table_lookup(reader->by_name, alias->targets[0]);

        if (next && next != alias) {
            warn(reader, alias,
                 "counts as a list, because its target has a backslash and is an alias itself (line %u); "
                 "Postfix "
                 "follows that alias, and Sendmail does not",
                 next->line);
            alias->has_other_targets = true;
        }
    }
}

/* The writer meant a list, and we may have taken the file for the wrong format. So the name must not become
 * one person, for example through a catch-all. */
static void keep_ignored_lists(Reader *reader)
{
    for (unsigned i = 0; i < reader->ignored->len; i++) {
        MilterAlias *alias = reader->ignored->pdata[i];

        if (g_hash_table_contains(reader->by_name, alias->name))
            continue;
        alias->has_other_targets = true;
        g_hash_table_insert(reader->by_name, alias->name, alias);
        g_ptr_array_add(reader->aliases, g_steal_pointer(&reader->ignored->pdata[i]));
    }
}

/* Counts the lines in the format of aliases(5) against the others. The first line decides a tie. */
static void vote(char *line, G_GNUC_UNUSED unsigned number, void *data)
{
    long *balance = data;
    bool is_local = milter_alias_line_has_colon(line) && strcspn(line, ":") < strcspn(line, "@");

    if (!g_str_has_prefix(line, BYTE_ORDER_MARK "#")
        && line[strspn(line, BYTE_ORDER_MARK MILTER_TABLE_BLANKS)])
        *balance += (is_local ? 1L : -1L) * (*balance == 0 ? 3 : 2);
}

static bool check_text(const char *path, GBytes *content, GPtrArray *findings, GError **error)
{
    static TextPattern lone_return = {"\\r[^\\s]"};
    size_t size;
    const char *text = g_bytes_get_data(content, &size);

    if (strlen(text) != size || g_str_has_prefix(text, "\xff\xfe") || g_str_has_prefix(text, "\xfe\xff")) {
        g_autoptr(GBytes) decoded = text_decode(content, NULL);

        return fail(error, ERROR_USAGE, "cannot read the aliases in %s: %s", path,
                    decoded ? "it is saved as UTF-16 or UTF-32, which Postfix cannot read; save it as UTF-8"
                            : "it is not a text file; name the file that you give to postmap or postalias");
    }
    if (findings && text_has_pattern(text, &lone_return))
        finding_warn(findings, "save it with Unix line ends",
                     "%s: a line ends with CR alone, so Postfix joins it to the next line", path);
    return true;
}

GPtrArray *milter_aliases_parse(const char *path, GBytes *content, GPtrArray *findings, GError **error)
{
    if (!check_text(path, content, findings, error))
        return NULL;

    g_autoptr(GPtrArray) aliases = g_ptr_array_new_with_free_func(alias_free);
    g_autoptr(GPtrArray) ignored = g_ptr_array_new_with_free_func(alias_free), escaping = g_ptr_array_new();
    g_autoptr(GHashTable) by_name = g_hash_table_new(g_str_hash, g_str_equal);
    g_autoptr(GHashTable) by_key = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    const char *text = g_bytes_get_data(content, NULL);
    long balance = 0;

    milter_table_text_lines(text, vote, &balance);

    Reader reader = {text_intern(path), balance > 0,         aliases, findings, by_name, by_key, ignored,
                     escaping,          MILTER_INCLUDE_BYTES};
    milter_table_text_lines(text, read_line, &reader);
    if (reader.targets > TARGETS_MAX)
        return fail_null(error, ERROR_USAGE, "cannot read the aliases in %s: it has more than %d targets",
                         path, TARGETS_MAX);
    check_escaped_names(&reader);
    keep_ignored_lists(&reader);
    if (reader.warnings > WARNINGS_MAX)
        finding_warn(findings, NULL, "%s: %u more warnings are not shown", path,
                     reader.warnings - WARNINGS_MAX);
    return g_steal_pointer(&aliases);
}

GPtrArray *milter_aliases_read(char *const *paths, GPtrArray *findings, GError **error)
{
    g_autoptr(GPtrArray) aliases = g_ptr_array_new_with_free_func(alias_free);

    for (; paths && *paths; paths++) {
        g_autoptr(GError) cause = NULL;
        g_autoptr(GBytes) content = milter_table_text_read(*paths, &cause);

        if (!content)
            return fail_null(error, ERROR_USAGE, "cannot read the aliases in %s: %s", *paths, cause->message);

        GPtrArray *more = milter_aliases_parse(*paths, content, findings, error);
        if (!more)
            return NULL;
        g_ptr_array_extend_and_steal(aliases, more);
    }
    return g_steal_pointer(&aliases);
}
