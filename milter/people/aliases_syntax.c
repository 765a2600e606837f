#include "milter/people/aliases_syntax.h"

#include "base/address.h"
#include "milter/people/table_text.h"

#include <string.h>

#define SEPARATING " \t\r\n"
#define OPERATORS "()<>@,;:\".[]|%!"
#define NEEDS_QUOTES "()<>@,;:\\\"[] \t"
#define INCLUDE ":include:"

enum {
    ADDRESS_MAX = 1000 /* bytes; the default of Postfix's virtual_alias_address_length_limit */
};

static const char not_understood[] = "a target is not a valid address",
                  hidden_character[] =
                      "it has an invisible character, or a space or quotation mark that is not ASCII";

/* Characters that come along when a line is copied from a web page or a word processor. */
static bool has_hidden_character(const char *text)
{
    if (g_str_is_ascii(text) || !g_utf8_validate(text, -1, NULL))
        return false;
    for (; *text; text = g_utf8_next_char(text)) {
        gunichar character = g_utf8_get_char(text);
        GUnicodeType type = g_unichar_type(character);

        if (character >= 0x80
            && (g_unichar_isspace(character) || type == G_UNICODE_FORMAT || type == G_UNICODE_CONTROL
                || type == G_UNICODE_INITIAL_PUNCTUATION || type == G_UNICODE_FINAL_PUNCTUATION))
            return true;
    }
    return false;
}

static char *quote(const char *text)
{
    GString *quoted = g_string_new("\"");

    for (; *text; text++) {
        if (*text == '"' || *text == '\\')
            g_string_append_c(quoted, '\\');
        g_string_append_c(quoted, *text);
    }
    return g_string_free(g_string_append_c(quoted, '"'), false);
}

char *milter_alias_normalize(const char *key)
{
    g_autofree char *quoted = quote(key);

    return address_normalize(quoted);
}

/* Appends the text before the first of `ends` that has no backslash before it. Returns where it stopped. */
static const char *collect(const char *at, const char *ends, GString *text)
{
    for (; *at && !strchr(ends, *at); at++) {
        if (*at == '\\' && !*++at)
            break;
        g_string_append_c(text, *at);
    }
    return at;
}

/* `at` points to "(". NULL if the comment is not closed. */
static const char *skip_comment(const char *at)
{
    for (size_t depth = 0; *at; at++) {
        if (*at == '\\' && at[1])
            at++;
        else if (*at == '(')
            depth++;
        else if (*at == ')' && --depth == 0)
            return at + 1;
    }
    return NULL;
}

/* An item is what stands between two commas. Two words with no operator between them start a new address. */
typedef struct {
    MilterAliasTargets *targets;
    bool is_local;
    GPtrArray *item;  /* of Word: its finished addresses, which a later "<" makes a display name */
    GString *address; /* the unfinished one, without quoting */
    bool is_started;  /* an address can be started and still be empty: "" */
    bool is_odd;      /* it has an operator other than "." and "@" */
    bool after_word;  /* the last token was a word */
    bool in_brackets; /* between < and > */
    bool item_has_at; /* an "@" outside quotes */
} Parser;

typedef struct {
    bool is_odd;
    char text[];
} Word;

static void doubt(MilterAliasTargets *targets, const char *why)
{
    if (!targets->doubt)
        targets->doubt = why;
}

static bool is_domain(const char *text)
{
    if (text[0] == '[')
        return g_str_has_suffix(text, "]");
    return *text && *text != '.' && !strstr(text, "..") && !strpbrk(text, NEEDS_QUOTES "%!|");
}

/* Postfix takes "@", "%" and "!" in a local part for a route to another address, also inside quotes. */
static bool is_mailbox(const char *text)
{
    const char *at = strrchr(text, '@');
    size_t size = at ? (size_t)(at - text) : strlen(text);

    for (const char *each = text; *each; each++)
        if (g_ascii_iscntrl(*each))
            return false;
    return size > 0 && strlen(text) <= ADDRESS_MAX && strcspn(text, "@%!") == size
        && (!at || is_domain(at + 1));
}

static void add_target(Parser *parser, const Word *word)
{
    MilterAliasTargets *targets = parser->targets;
    const char *text = word->text;
    bool is_include = g_ascii_strncasecmp(text, INCLUDE, strlen(INCLUDE)) == 0;
    bool is_command_or_file = *text && strchr("|/~", *text);

    if ((is_include || is_command_or_file) && !parser->is_local) {
        doubt(targets, "a command, a file or :include: works only in an aliases(5) file");
    } else if (is_include) {
        g_ptr_array_add(targets->includes, g_strdup(text + strlen(INCLUDE)));
    } else if (is_command_or_file) {
        targets->has_command_or_file = true;
    } else if (*text == '#') {
        doubt(targets,
              "a comment must be on a line of its own; Postfix takes \"#\" and the words after it for "
              "addresses");
    } else if (has_hidden_character(text)) {
        doubt(targets, hidden_character);
    } else if (word->is_odd && strchr(text, ':')) {
        doubt(targets,
              "a target has a colon; if that is the next entry, remove the blank at the start of its line");
    } else if (word->is_odd || !is_mailbox(text)) {
        doubt(targets, not_understood);
    } else {
        g_ptr_array_add(targets->addresses, milter_alias_normalize(text));
    }
}

static void end_address(Parser *parser)
{
    if (parser->is_started) {
        Word *word = g_malloc(sizeof *word + parser->address->len + 1);

        word->is_odd = parser->is_odd;
        memcpy(word->text, parser->address->str, parser->address->len + 1);
        g_ptr_array_add(parser->item, word);
    }
    g_string_truncate(parser->address, 0);
    parser->is_started = parser->is_odd = parser->after_word = false;
}

static void end_item(Parser *parser)
{
    end_address(parser);
    if (parser->in_brackets)
        doubt(parser->targets, "a \"<\" is not closed");
    for (unsigned i = 0; i < parser->item->len; i++)
        add_target(parser, parser->item->pdata[i]);
    g_ptr_array_set_size(parser->item, 0);
    parser->in_brackets = parser->item_has_at = false;
}

static void open_brackets(Parser *parser)
{
    bool is_name = !parser->item_has_at && !parser->in_brackets;

    end_address(parser);
    for (unsigned i = 0; i < parser->item->len; i++)
        is_name &= !((Word *)parser->item->pdata[i])->is_odd;
    if (!is_name)
        doubt(parser->targets,
              "a comma is missing before \"<\", so Postfix takes a target for a display name");
    g_ptr_array_set_size(parser->item, 0);
    parser->in_brackets = true;
}

static void close_brackets(Parser *parser)
{
    end_address(parser);
    if (!parser->in_brackets || parser->item->len != 1)
        doubt(parser->targets, not_understood);
    parser->in_brackets = false;
    end_item(parser);
}

static const char *read_word(Parser *parser, const char *at)
{
    if (parser->after_word)
        end_address(parser);
    parser->targets->has_backslash |= !parser->is_started && *at == '\\';
    parser->is_started = parser->after_word = true;
    if (*at != '"' && *at != '[')
        return collect(at, OPERATORS SEPARATING, parser->address);

    bool is_literal = *at == '[';
    parser->is_odd |= is_literal && !g_str_has_suffix(parser->address->str, "@");
    at = collect(is_literal ? at : at + 1, is_literal ? "]" : "\"", parser->address);
    if (!*at) {
        doubt(parser->targets, is_literal ? not_understood : "a quotation mark is not closed");
        parser->is_odd = true;
        return at;
    }
    if (is_literal)
        g_string_append_c(parser->address, ']');
    return at + 1;
}

static void read_operator(Parser *parser, char character)
{
    if (character == ',' || character == ';') {
        end_item(parser);
    } else if (character == '<') {
        open_brackets(parser);
    } else if (character == '>') {
        close_brackets(parser);
    } else {
        g_string_append_c(parser->address, character);
        parser->is_started = true;
        parser->after_word = false;
        parser->is_odd |= character != '.' && character != '@';
        parser->item_has_at |= character == '@';
    }
}

/* In virtual(5), "@domain" alone means the same user in that domain. */
static bool read_domain(MilterAliasTargets *targets, const char *text)
{
    g_autofree char *trimmed = g_strchomp(g_strdup(text));

    if (*text != '@' || !is_domain(trimmed + 1) || strlen(trimmed) > ADDRESS_MAX
        || has_hidden_character(trimmed))
        return false;
    g_ptr_array_add(targets->addresses, milter_alias_normalize(trimmed));
    return true;
}

void milter_alias_targets_parse(MilterAliasTargets *targets, const char *text, bool is_local)
{
    if (!is_local && read_domain(targets, text))
        return;

    g_autoptr(GPtrArray) item = g_ptr_array_new_with_free_func(g_free);
    g_autoptr(GString) address = g_string_new(NULL);
    Parser parser = {targets, is_local, item, address};

    if (!is_local && *text == '@')
        doubt(targets, "\"@domain\" must be the only target");
    for (const char *at = text; at && *(at += strspn(at, SEPARATING));) {
        if (*at == '(') {
            at = skip_comment(at);
            if (!at)
                doubt(targets, "a \"(\" is not closed");
        } else if (*at == '"' || *at == '[' || !strchr(OPERATORS, *at)) {
            at = read_word(&parser, at);
        } else {
            read_operator(&parser, *at++);
        }
    }
    end_item(&parser);
}

MilterAliasTargets milter_alias_targets_new(void)
{
    return (MilterAliasTargets){g_ptr_array_new_with_free_func(g_free),
                                g_ptr_array_new_with_free_func(g_free)};
}

void milter_alias_targets_clear(MilterAliasTargets *targets)
{
    g_ptr_array_unref(targets->addresses);
    g_ptr_array_unref(targets->includes);
}

/* Reads up to the first of `ends` outside quotes, and appends it to `key` without its quoting. */
static const char *read_key(const char *at, const char *ends, GString *key)
{
    g_autofree char *ends_and_quote = g_strconcat(ends, "\"", NULL);

    for (at = collect(at, ends_and_quote, key); *at == '"'; at = collect(at, ends_and_quote, key)) {
        at = collect(at + 1, "\"", key);
        at += *at != '\0';
    }
    return at;
}

bool milter_alias_line_has_colon(const char *line)
{
    g_autoptr(GString) key = g_string_new(NULL);
    const char *end = read_key(line + strspn(line, MILTER_TABLE_BLANKS), ":[" MILTER_TABLE_BLANKS, key);
    const char *next = end + strspn(end, MILTER_TABLE_BLANKS);

    return *next == ':' && (next == end || g_ascii_strncasecmp(next, INCLUDE, strlen(INCLUDE)) != 0);
}

static bool needs_quotes(const char *local)
{
    return strpbrk(local, NEEDS_QUOTES) || *local == '.' || g_str_has_suffix(local, ".")
        || strstr(local, "..");
}

/* Postfix compares a key of virtual(5) as text, with an address that has quotes only where it needs them. */
static bool is_virtual_key(const char *written, const char *key)
{
    const char *at = strrchr(key, '@');
    g_autofree char *local = at ? g_strndup(key, at - key) : g_strdup(key);
    g_autofree char *quoted = needs_quotes(local) ? quote(local) : NULL;
    g_autofree char *usual = g_strconcat(quoted ? quoted : local, at, NULL);

    return g_str_equal(written, usual) && (!at || (is_domain(at + 1) && !g_str_has_suffix(at, ".")));
}

/* In aliases(5), quotes are optional, unless the name has an operator other than ".". */
static bool is_local_key(const char *written, const char *key)
{
    g_autofree char *quoted = quote(key);

    return *key && (g_str_equal(written, quoted) || !strpbrk(written, "()<>,;:\"[]%"));
}

static const char *find_fault(const char *line, const char *written, const MilterAliasLine *split,
                              bool is_local)
{
    bool has_colon = milter_alias_line_has_colon(line);

    if (strchr(MILTER_TABLE_BLANKS, *line))
        return "the first entry must not start with a blank";
    if (has_hidden_character(split->key))
        return hidden_character;
    if (!*split->value)
        return "it has no target, or a quotation mark is not closed";
    if (has_colon != is_local)
        return is_local ? "the file has the format of aliases(5), which needs a colon after a one-word name"
                        : "the file has the format of virtual(5), which has no colon after the name";
    if (is_local && strchr(split->key, '@'))
        return "a name in aliases(5) must have no domain, and a name in virtual(5) no colon";
    if (strlen(split->key) > ADDRESS_MAX)
        return "the name is too long";
    if (is_local ? !is_local_key(written, split->key) : !is_virtual_key(written, split->key))
        return "the name is not one address in its usual form";
    return NULL;
}

MilterAliasLine milter_alias_line_split(const char *line, bool is_local)
{
    bool has_colon = milter_alias_line_has_colon(line);
    const char *start = line + strspn(line, MILTER_TABLE_BLANKS);
    GString *key = g_string_new(NULL);
    const char *end = read_key(start, has_colon ? ":" MILTER_TABLE_BLANKS : MILTER_TABLE_BLANKS, key);
    const char *value = end + strspn(end, MILTER_TABLE_BLANKS) + has_colon;
    g_autofree char *written = g_strndup(start, end - start);
    MilterAliasLine split = {g_string_free(key, false), value + strspn(value, MILTER_TABLE_BLANKS)};

    /* Sendmail's virtusertable writes "the same user" as %1. Postfix delivers that to nobody. */
    if (*split.key == '@' && g_str_has_prefix(split.value, "%1@"))
        split.value += strlen("%1");
    split.fault = find_fault(line, written, &split, is_local);
    return split;
}
